"""Judging a series, real or simulated."""
