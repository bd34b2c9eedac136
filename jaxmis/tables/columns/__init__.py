"""What the cells of a column mean: numbers, levels, strata or people."""
