"""The cache of compiled kernels never fails a run, and never serves another processor's code."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
SCRIPT = """
import numpy
from wismc_dist.model.joint.reversion import Reversion
assert Reversion(kappa=0.5).deviation(numpy.ones(2))[1] == 1.5
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9))"


def compiles(cache, prelude="", **env):
    subprocess.run(
        [sys.executable, "-c", prelude + SCRIPT], env=os.environ | {"NUMBA_CACHE_DIR": str(cache), **env}, check=True
    )


def test_a_damaged_index_is_a_miss_and_is_mended(tmp_path):
    compiles(tmp_path)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    compiles(tmp_path)
    assert index.stat().st_size > 100


def test_a_full_disk_is_a_miss(tmp_path):
    compiles(
        tmp_path,
        FULL_DISK,
        PYTHONDONTWRITEBYTECODE="1",
    )
    assert not list(tmp_path.rglob("*.nbc"))


def test_each_processor_has_its_own_folder(tmp_path):
    compiles(tmp_path)
    compiles(tmp_path, NUMBA_CPU_NAME="generic")
    assert len(list(tmp_path.iterdir())) == 2
