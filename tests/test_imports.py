"""An import stands inside a function only where that saves start-up time."""

import ast
from pathlib import Path

import wismc_dist

PACKAGE = Path(wismc_dist.__file__).parent
# Each is optional or of one system, takes 50 ms or more to load, or brings in one that does.
SLOW = (
    "arch",
    "dask",
    "distributed",
    "exchange_calendars",
    "fcntl",
    "filelock",
    "fsspec",
    "pandas",
    "python_calamine",
    "scipy",
    "xarray",
    "zarr",
    "wismc_dist.market.ingest",
    "wismc_dist.model.compiled",
    "wismc_dist.report.figures.plotting",
)


def late_imports(file):
    functions = (node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.FunctionDef))
    for node in (node for function in functions for node in ast.walk(function)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield node.module if isinstance(node, ast.ImportFrom) else node.names[0].name


def test_only_slow_modules_are_imported_late():
    files = [file for file in PACKAGE.rglob("*.py") if file.parent.name != "cli"]  # --help loads not even NumPy
    late = {(file.name, module) for file in files for module in late_imports(file)}
    assert late
    assert not {(name, module) for name, module in late if not module.startswith(SLOW)}
