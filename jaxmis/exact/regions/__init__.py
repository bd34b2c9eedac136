"""Sets of points given by sign conditions: finding a point of one, or proving that it has none."""
