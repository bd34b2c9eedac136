"""Checks a stored result, by computing a sample of it again in NumPy."""
