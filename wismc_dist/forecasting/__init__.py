"""Forecasts from a fitted model and its later bars."""
