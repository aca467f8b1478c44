"""Paths and first passage from a fitted model."""
