"""Adjusting for a covariate, and what merging its strata does."""
