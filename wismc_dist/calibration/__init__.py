"""Finding the best cell, on Dask."""
