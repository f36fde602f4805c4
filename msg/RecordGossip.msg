# What agents and commands say about the team's record, on /moma/record. Only they read it.

uint32 format  # Of the data. A release drops a format that it does not know, and says so.
uint8[] data   # JSON, compressed with zlib.
