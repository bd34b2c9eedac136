"""One correction, over any estimator: at a point, over ranges or priors, and where it tips."""
