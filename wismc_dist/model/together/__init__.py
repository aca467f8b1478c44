"""Stocks simulated together: each stock's own chains, driven by the ranks of real days that all stocks share."""
