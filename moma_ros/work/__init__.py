"""Tasks, the board that holds them, and a worker's settings, as plain values."""
