"""Reading a claim: its expressions, its domain and what it asserts."""
