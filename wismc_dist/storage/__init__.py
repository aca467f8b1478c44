"""What the market store and the run store share: places, checked zarr records, safe names and locks."""
