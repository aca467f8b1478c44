"""Short lists that people keep by hand."""
