"""Runs a traced program in NumPy, step by step as it was written. Nothing is rewritten, and no kernel is compiled.

Each array has a first dimension for the points, of size 1 where it is the same for all.
"""
