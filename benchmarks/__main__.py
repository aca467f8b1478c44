"""``python -m benchmarks [NAME ...]`` runs the named benchmarks, or all of them."""

import os
import platform
import sys
from importlib import import_module

NAMES = (
    *("kernel", "processors", "joint", "job", "scaling", "race", "ingest", "memory", "batch", "seasons", "night"),
    *("feeding", "fairness", "universe", "simulate"),
    # The rest need real data.
    *("accuracy", "choice", "realism", "markets", "forecasts", "robustness", "walk", "panels", "books", "vwap"),
)

os.environ["OPENBLAS_NUM_THREADS"] = "1"
if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or NAMES:
    module = import_module(f"benchmarks.{name}")
    print(f"\n{name}: {module.__doc__}", flush=True)
    module.main()
