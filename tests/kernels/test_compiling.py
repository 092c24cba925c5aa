"""Numba on an unkind machine."""

import os
import subprocess
import sys

from numba.core import caching

from manifold_mdmr.kernels.compiling import entry_point


def test_the_kernel_compiles_where_no_cache_can_be_written(monkeypatch):
    def read_only(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    compiled = entry_point(lambda x: x + 1)
    assert compiled(1) == 2
    assert compiled.stats.cache_path is None


def test_a_full_disk_and_a_damaged_cache(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    def damaged(*_):
        raise EOFError

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    monkeypatch.setattr(caching.IndexDataCacheFile, "load", damaged)
    assert entry_point(lambda x: x + 2)(1) == 3


def test_numba_switched_off():
    program = """
import numpy as np, scipy.linalg, manifold_mdmr as mm
points = np.array([np.cov(x) for x in np.random.default_rng(0).normal(size=(130, 3, 9))])
expected = np.linalg.norm(np.log(scipy.linalg.eigvalsh(points[5], points[99])))
assert np.isclose(mm.pairwise_distances(points, "spd-affine")[5, 99], expected)
assert mm.pairwise_distances(points, "spd-bures-wasserstein").any()
"""
    subprocess.run(
        [sys.executable, "-c", program], check=True, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
