"""A map of the floor, and the shortest ways across it. A place is a complex number, x + iy."""
