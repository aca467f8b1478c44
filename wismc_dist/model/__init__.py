"""The numerical core. Arrays in, arrays out: no Dask, zarr, pandas, files or printing."""
