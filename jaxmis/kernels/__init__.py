"""A traced program compiled for many points, and the audit of what the compiler made of it."""
