"""Exact arithmetic on traced programs: at one point, and over whole regions. It knows no formula."""
