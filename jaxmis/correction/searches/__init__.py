"""Searches along a bias parameter: where a finding tips, and what the data allow."""
