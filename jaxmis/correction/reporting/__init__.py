"""A corrected study in words: its report, and its methods for a paper."""
