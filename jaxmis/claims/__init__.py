"""Claims about signs and monotonicity: scanned by autodiff, then proved or refuted exactly."""
