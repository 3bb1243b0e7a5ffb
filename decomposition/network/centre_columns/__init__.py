"""Branch-and-price with a column for each whole centre."""
