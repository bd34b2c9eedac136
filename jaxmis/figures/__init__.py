"""Heatmaps, curves and tables of a model or a stored result. A stored one needs no JAX."""
