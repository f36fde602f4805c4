"""The team's record: its roster, its parameters and its pause, agreed by a majority.

Only `state_file.py` does I/O, and nothing here reads a clock, so the simulator runs the same code
as the nodes. docs/algorithm.md has the method.
"""
