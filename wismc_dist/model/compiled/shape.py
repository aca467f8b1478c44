"""The scoring simulator's shape. It needs no Numba, so that a client can plan whole lanes of work."""

LANES = 32  # replications that step side by side
BLOCK = 512  # bars summed in single precision before they are added up in double
