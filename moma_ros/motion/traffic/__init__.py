"""Robots that keep clear of each other. There is no I/O and no clock: time is an argument."""
