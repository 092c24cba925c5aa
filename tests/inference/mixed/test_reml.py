"""The estimates, against the likelihood written out in full."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.spatial.distance import pdist, squareform

import manifold_mdmr as mm
from manifold_mdmr.inference.mixed.cone import nearest_valid

pytestmark = pytest.mark.filterwarnings("ignore::manifold_mdmr.MDMRWarning")


def same(labels):
    return np.equal.outer(np.asarray(labels), np.asarray(labels)) * 1.0


def deviance(v, x, gower):
    w = np.linalg.inv(v)
    p = w - w @ x @ np.linalg.solve(x.T @ w @ x, x.T @ w)
    return np.linalg.slogdet(v)[1] + np.linalg.slogdet(x.T @ w @ x)[1] + np.vdot(p, gower)


@pytest.mark.parametrize("seed", range(3))
def test_crossed_slopes_on_a_sphere_maximise_the_likelihood(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {"a": rng.integers(6, size=40), "b": rng.integers(5, size=40), "x": rng.normal(3, 1, 40)}
    )
    # The slopes do not vary, so the estimates lie on the boundary.
    y = [0, 0, 3] + rng.normal(size=(6, 3))[data.a] + rng.normal(size=(40, 3))
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    result = mm.mdmr(y, "x + (x | a) + (1 | b)", data, geometry="sphere", permutations=9)

    centre = np.eye(40) - 1 / 40
    gower = -centre @ result.distances**2 @ centre / 2
    x = np.column_stack([np.ones(40), data.x - data.x.mean()])

    def covariance(t):
        z = x @ [[t[0], 0], [t[1], t[2]]]
        return z @ z.T * same(data.a) + t[3] ** 2 * same(data.b) + t[4] ** 2 * np.eye(40)

    t = optimize.minimize(lambda t: deviance(covariance(t), x, gower), [0.3, 0, 0.1, 0.1, 0.3]).x
    variances = [t[0] ** 2, t[1] ** 2 + t[2] ** 2, t[3] ** 2, t[4] ** 2]
    np.testing.assert_allclose(result.variance_components.variance, variances, atol=1e-5)
    weighted = np.linalg.solve(covariance(t), x)
    spread = np.linalg.inv(x.T @ weighted)
    slope = weighted @ spread[1]
    assert result.table.F["x"] == pytest.approx(slope @ gower @ slope / spread[1, 1], rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_variances_alone_are_non_negative_least_squares(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(8, 5)) * 10.0 ** rng.integers(-4, 5, 5), rng.normal(size=8)
    found = nearest_valid(a.T @ a, a.T @ b, np.array([np.diag(row) for row in np.eye(5)]))
    np.testing.assert_allclose(found, optimize.nnls(a, b)[0], rtol=1e-6)


def test_coordinates_and_folded_distances_agree_in_many_small_groups():
    rng = np.random.default_rng(0)
    family = rng.integers(300, size=1100)
    data = {"family": family, "x": rng.normal(size=300)[family], "z": rng.normal(size=1100)}
    y = rng.normal(size=(300, 3))[family] + rng.normal(size=(1100, 3))
    first, second = (
        mm.mdmr(response, "x + z + (1 | family)", data, geometry=geometry, permutations=49, rng=0)
        for response, geometry in [(y, "euclidean"), (squareform(pdist(y)), "precomputed")]
    )
    pd.testing.assert_frame_equal(first.table, second.table)
    np.testing.assert_allclose(first.variance_components.variance, [3, 3], rtol=0.15)


@pytest.mark.parametrize("random", ["(1 + x | site)", "(1 + x || site)", "(1|site) + (0 + x|site)"])
def test_no_origin_or_unit_matters(random):
    rng = np.random.default_rng(0)
    site, x = rng.integers(7, size=70), rng.normal(size=70)
    y = rng.normal(size=(7, 4))[site] * (1 + x[:, None]) + rng.normal(size=(70, 4))
    first, second = (
        mm.mdmr(a * y, f"x + {random}", {"x": b, "site": site}, geometry="euclidean", rng=0)
        for a, b in [(1, x), (1e-9, 1e4 * x + 1e7)]
    )
    columns = ["F", "den_df", "p"]
    pd.testing.assert_frame_equal(first.table[columns], second.table[columns])
    np.testing.assert_allclose(first.variance_components.share, second.variance_components.share)


def test_copies_are_tested_as_their_originals():
    y, group = np.random.default_rng(0).normal(size=(12, 3)), np.repeat(["a", "b"], 6)
    data = {"group": group.repeat(2), "person": np.arange(12).repeat(2)}
    twice = mm.mdmr(y.repeat(2, axis=0), "group + (1 | person)", data, geometry="euclidean")
    once = mm.mdmr(y, group, geometry="euclidean")
    assert twice.table.F["group"] == pytest.approx(once.table.F["group"], rel=1e-5)
    assert any("no residual variance" in note for note in twice.notes)
