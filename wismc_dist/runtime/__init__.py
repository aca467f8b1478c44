"""Starting or joining a Dask cluster, checking its workers, and running a graph with progress."""
