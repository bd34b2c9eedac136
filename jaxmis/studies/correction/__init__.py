"""Undoing given errors in a study: at one setting of them, or over a grid."""
