"""How every kernel is compiled: without the GIL, without fast-math, cached where that is possible."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels fill buffers that the caller owns, so they need no reference counting (``_nrt``).
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def _cache_folder() -> str:
    """Name a folder after all the kernels' sources: Numba alone misses a change in a callee's file."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or os.path.join(home, "wismc-dist")
    return os.path.join(root, hashlib.sha256(sources).hexdigest()[:16])


_CACHE = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. With nowhere to cache it, each process compiles it once."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, _CACHE
    with suppress(RuntimeError, OSError):
        compiled.enable_caching()
    config.CACHE_DIR = theirs
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
