"""Sparing a task that makes many large arrays the cost of paging each one in afresh."""

from functools import cache

import numpy as np

_LARGEST_KEPT = 31 * 2**20  # bytes: glibc's threshold stops at 32 MB


@cache
def keep_freed_memory() -> None:
    """Free one large block, which is never touched.

    glibc then serves blocks up to that size from its heap, and keeps up to twice as much free: see
    ``M_MMAP_THRESHOLD`` in mallopt(3). Other allocators take no notice.
    """
    np.empty(_LARGEST_KEPT, np.uint8)
