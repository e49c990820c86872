"""Statistics. Plain arrays in and out."""
