"""Carrying a message that is too long for one packet.

A block is named by the digest of its content, so one that has not changed is not sent again.
The head of a message follows its new blocks, and names them all. A receiver asks for those that it
lacks.
"""
