"""Proving a claim on every branch of a model, and the certificate that shows why."""
