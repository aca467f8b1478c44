"""Calibrating again as days pass."""
