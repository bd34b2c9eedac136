"""Probabilistic bias analysis: a correction for each draw from priors on the errors."""
