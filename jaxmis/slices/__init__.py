"""The part of a model or of a stored result that a figure or a table shows. A stored one needs no JAX."""
