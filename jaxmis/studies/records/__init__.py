"""Studies that are more than a fourfold table: surveys, exposures with levels, and person-time."""
