"""The formulas of the companion methods, whose errors are not those of a table."""
