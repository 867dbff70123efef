"""The bounds on any number that a person gives."""

SMALLEST, LARGEST = 1e-9, 1e12  # beyond any specimen, and inside a 32-bit float even when squared
