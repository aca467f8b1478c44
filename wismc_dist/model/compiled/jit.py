"""How every kernel is compiled: without the GIL, without fast-math, cached where that is possible."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache

from wismc_dist.model.compiled.processor import processor

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels fill buffers that the caller owns, so they need no reference counting (``_nrt``).
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def _cache_folder() -> str:
    """Name a folder after the processor and all the kernels' sources.

    Numba alone misses a change in a callee's file. It also numbers its files as they come, so machines that share a
    folder can overwrite each other's code.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or os.path.join(home, "wismc-dist")
    machine = repr([binding.get_process_triple(), *processor(), numba.__version__])
    return os.path.join(root, hashlib.sha256(machine.encode() + sources).hexdigest()[:16])


_CACHE = _cache_folder()


class _ForgivingCache(FunctionCache):
    """A cache in which any error is a miss: a full disk, a damaged file, a folder that cannot be written."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(Exception):
                self.flush()  # so that the next save can mend it
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. With nowhere to cache it, each process compiles it once."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, _CACHE
    with suppress(RuntimeError, OSError):
        compiled._cache = _ForgivingCache(function)  # noqa: SLF001 (as ``enable_caching`` does with Numba's own)
    config.CACHE_DIR = theirs
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
