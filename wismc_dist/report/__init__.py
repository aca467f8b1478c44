"""Figures, tables and HTML. Reads stores, and never simulates."""
