"""Forecasts from any real bar: what the model knows there, and the returns and the volume that it expects."""
