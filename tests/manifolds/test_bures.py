"""The Bures–Wasserstein distance against 60-digit arithmetic, on both routes."""

import mpmath
import numpy as np
import pytest
from test_spd_kernel import conditioned, symmetric, wisharts, worst_error

import manifold_mdmr as mm
from manifold_mdmr.manifolds.spd import bures as module


@pytest.fixture(params=[False, True], ids=["lapack", "kernel"])
def bures(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(module, "kernel_pays", lambda *_: True)
    return lambda points: mm.pairwise_distances(points, "spd-bures-wasserstein")


def exact(a, b):
    with mpmath.workdps(60):
        a, b = mpmath.matrix(a.tolist()), mpmath.matrix(b.tolist())
        lower = mpmath.cholesky(a, tol=0)
        s = lower.T * b * lower
        roots = sum(map(mpmath.sqrt, mpmath.eigsy((s + s.T) / 2, eigvals_only=True)))
        return float(mpmath.sqrt(sum(a[k, k] + b[k, k] for k in range(a.rows)) - 2 * roots))


def by_numpy(a, b):
    return np.sqrt(np.trace(a + b) - 2 * np.sqrt(np.linalg.eigvals(a @ b).real).sum())


@pytest.mark.parametrize("n", [2, 3, 5, 14, 15, 39, 70])
@pytest.mark.parametrize("scale", [1, 1e-26])
def test_ordinary_matrices(bures, n, scale, rng):
    points = scale * wisharts(rng, 11, n, 2 * n + 3)
    assert worst_error(bures(points), points, by_numpy) < 1e-9


@pytest.mark.parametrize("condition", [1, 1e3, 1e6, 1e10])
@pytest.mark.parametrize("gap", [None, 0.3, 1e-2, 1e-5, 1e-9])
def test_ill_conditioned_and_nearly_equal(bures, condition, gap, rng):
    points = np.array([k * conditioned(rng, 6, condition) for k in range(1, 5)])
    if gap is not None:
        lower = np.linalg.cholesky(points[0])
        nudges = np.eye(6) + gap / 3 * symmetric(rng.normal(size=(4, 6, 6)))
        points = symmetric(lower @ nudges @ lower.T)
    assert worst_error(bures(points), points, exact) < 1e-9


def test_real_matrices_need_no_second_thoughts(example, monkeypatch):
    monkeypatch.setattr(module, "_with_care", lambda *_: pytest.fail("The kernel gave up."))
    monkeypatch.setattr(module, "kernel_pays", lambda *_: True)
    distances = mm.pairwise_distances(example.matrices[:12], "spd-bures-wasserstein")
    assert worst_error(distances, example.matrices[:12], by_numpy) < 1e-9
