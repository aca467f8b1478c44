"""Market data: reading files, cleaning bars, the market store, stylised facts and a synthetic market."""
