"""A user's own data: correction, probabilistic bias analysis, strata and several exposures."""
