"""Reduces axes as they are computed."""
