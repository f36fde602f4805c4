"""Results on disk, in plain and versioned formats. docs/results.md describes them."""
