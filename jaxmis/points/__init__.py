"""Every output of a model at one point, and what it means."""
