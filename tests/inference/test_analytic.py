import itertools

import numpy as np
import pytest
from scipy import stats

import manifold_mdmr as mm
from manifold_mdmr.inference.analytic.moments import permutation_moment
from manifold_mdmr.inference.analytic.tail import pearson_tail


@pytest.mark.parametrize("count", [3, 5, 7])
def test_moments_against_every_permutation(count, rng):
    centring = np.eye(count) - 1 / count
    a, b = (centring @ (m + m.T) @ centring for m in rng.normal(size=(2, count, count)))
    values = np.array([np.sum(a * b[np.ix_(o, o)]) for o in itertools.permutations(range(count))])
    for power in (1, 2, 3, 4):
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


@pytest.mark.parametrize(
    "curve", [stats.beta(2, 9), stats.gamma(4), stats.betaprime(5, 30), stats.t(12), stats.norm()]
)
def test_four_moments_give_back_a_curve_of_pearsons_family(curve):
    skewness, excess = map(float, curve.stats("sk"))
    z = (curve.isf(1e-4) - curve.mean()) / curve.std()
    assert pearson_tail(skewness, excess + 3)(z) == pytest.approx(1e-4, rel=0.01)


def test_the_far_tail_against_every_arrangement(example):
    """Three moments alone give 0.6 of the true p-value here."""
    distances = mm.pairwise_distances(example.matrices[:24], "spd-affine")
    # The 2,704,156 ways to halve 24 samples are the pairs of a first and a second dozen's signs.
    squares, signs = distances**2, np.array(list(itertools.product([-1, 1], repeat=12)))
    first, second = (np.sum(signs @ m * signs, 1) for m in (squares[:12, :12], squares[12:, 12:]))
    scores, rows = [], []
    for total in range(-12, 13, 2):
        i, j = (np.flatnonzero(signs.sum(axis=1) == side) for side in (total, -total))
        block = first[i, None] + second[j] + 2 * signs[i] @ squares[:12, 12:] @ signs[j].T
        scores.append(block.ravel())
        rows.append((4096 * i[:, None] + j).ravel())
    row = np.concatenate(rows)[np.argpartition(np.concatenate(scores), 270)[270]]
    groups = signs[list(divmod(row, 4096))].ravel() > 0
    result = mm.mdmr(distances, groups, geometry="precomputed", pvalue="analytic")
    assert result.table.p.iloc[0] == pytest.approx(1e-4, rel=0.25)


def test_one_normal_number_has_the_tail_of_students_t(rng):
    x, noise = rng.normal(size=(2, 200))
    for slope in (0.3, 0.4, 0.5, 0.7):
        result = mm.mdmr(y := slope * x + noise, x, geometry="euclidean", pvalue="analytic")
        assert result.table.p["x"] == pytest.approx(stats.pearsonr(x, y).pvalue, rel=0.25, abs=0)
        assert not result.notes


@pytest.mark.filterwarnings("ignore:The spread")
def test_a_tail_that_hangs_on_one_sample_is_pointed_out(rng):
    x, z, y = rng.normal(size=(3, 40))
    x[0] = y[0] = 30
    result = mm.mdmr(x + y, "x + z", {"x": x, "z": z}, geometry="euclidean", pvalue="analytic")
    assert result.table.p["x"] > 0
    assert any("A few samples carry" in note for note in result.notes)
