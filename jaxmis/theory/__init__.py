"""The pure JAX formulas that models, corrections and fits share. Each is written once."""
