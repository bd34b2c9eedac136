"""Draws slices and studies, at a journal's size."""
