"""Numba on an unkind machine."""

from numba.core import caching

from manifold_mdmr.kernels.compiling import entry_point


def test_the_kernel_compiles_where_no_cache_can_be_written(monkeypatch):
    def read_only(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    compiled = entry_point(lambda x: x + 1)
    assert compiled(1) == 2
    assert compiled.stats.cache_path is None
