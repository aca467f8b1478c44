"""Numba kernels. Import them where they are called, so that Numba loads only when it is needed."""
