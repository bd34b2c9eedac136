"""Logistic regression on people's records, with their errors in its likelihood."""
