"""The search for counterexamples: in floating point, and then confirmed exactly."""
