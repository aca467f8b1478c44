"""Random streams, keyed by what they are for and never by where or when they run."""

import hashlib

import numpy as np

from wismc_dist.model.arrays import Ints


def stream(*key: str | int) -> Ints:
    """Return four 32-bit words of seed for a key such as ``(seed, symbol, series, "grid", replication)``."""
    text = "\0".join(map(str, key)).encode()
    return np.frombuffer(hashlib.sha256(text).digest()[:16], "<u4")


def generator(*key: str | int) -> np.random.Generator:
    """Return a NumPy generator for a key."""
    return np.random.Generator(np.random.PCG64(stream(*key).tolist()))
