"""Heatmaps, curves and tables of any result, from its own labels. It needs no JAX."""
