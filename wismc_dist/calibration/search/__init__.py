"""Deciding which cells to score, and which to choose."""
