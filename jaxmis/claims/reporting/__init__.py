"""Verdicts and their evidence, in words."""
