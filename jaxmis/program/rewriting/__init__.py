"""Rewrites a traced program: small arrays become scalars, and sums are regrouped by the axes that they span."""
