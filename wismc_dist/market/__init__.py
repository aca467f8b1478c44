"""A symbol's bars, from its files to its series."""
