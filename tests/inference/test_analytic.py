import itertools

import numpy as np
import pytest

import manifold_mdmr as mm
from manifold_mdmr.inference.moments import permutation_moment


@pytest.mark.parametrize("count", [3, 5, 7])
def test_moments_against_every_permutation(count, rng):
    centring = np.eye(count) - 1 / count
    a, b = (centring @ (m + m.T) @ centring for m in rng.normal(size=(2, count, count)))
    values = np.array([np.sum(a * b[np.ix_(o, o)]) for o in itertools.permutations(range(count))])
    for power in (1, 2, 3):
        assert permutation_moment(a, b, power) == pytest.approx(np.mean(values**power), rel=1e-9)


@pytest.mark.parametrize("covariates", [0, 6])
def test_analytic_p_follows_the_permutations(example, covariates, rng):
    distances = mm.pairwise_distances(example, "spd-affine")[:50, :50]
    for _ in range(4):
        design = rng.normal(size=(50, 1 + covariates))
        analytic = mm.mdmr(distances, design, geometry="precomputed", pvalue="analytic")
        sampled = mm.mdmr(distances, design, geometry="precomputed", permutations=5000, rng=0)
        np.testing.assert_allclose(analytic.table.p[:-2], sampled.table.p[:-2], atol=0.03)
        assert analytic.table.F.equals(sampled.table.F)
        assert analytic.null_distributions["x1"].size == 0


def test_edge_cases():
    equidistant = mm.mdmr(
        1 - np.eye(20), ["a", "b"] * 10, geometry="precomputed", pvalue="analytic"
    )
    assert equidistant.table.p["group"] == 1
    with pytest.warns(mm.MDMRWarning, match="only 70 distinct"):
        result = mm.mdmr(
            [0, 1, 2, 3, 20, 21, 22, 23], list("aaaabbbb"), geometry="euclidean", pvalue="analytic"
        )
    assert result.table.p["group"] >= 1 / 70 - 1e-12
