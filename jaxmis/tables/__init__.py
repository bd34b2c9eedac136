"""Reads the tables of users, from the bytes of a file to typed rows."""
