"""Assembles the critical-covariance atlas from the shipped grids."""
