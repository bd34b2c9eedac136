"""Sharing cases out among several exposures."""
