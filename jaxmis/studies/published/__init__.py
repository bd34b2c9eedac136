"""A published estimate, in place of a table."""
