"""Closed forms of outputs, derived from the traced program and printed."""
