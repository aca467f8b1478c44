"""Numba kernels. Import one where it is called, so that Numba loads only when it is needed."""
