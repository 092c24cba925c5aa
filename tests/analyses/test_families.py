"""Scans, comparisons of geometries, and selection."""

import itertools
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

import manifold_mdmr as mm
from manifold_mdmr import connectivity as conn

GROUP = np.repeat(["a", "b"], 12)


def test_step_down_against_brute_force(rng):
    y = rng.normal(size=(3, 10)) + np.outer([3, 1.2, 0], np.arange(10) < 5) + rng.normal(size=10)
    splits = [np.isin(np.arange(10), chosen) for chosen in itertools.combinations(range(10), 5)]
    f = np.array([stats.f_oneway(y[:, s], y[:, ~s], axis=1).statistic for s in splits])
    p = np.mean(f[None] >= f[:, None] - 1e-9, axis=1)
    order = np.argsort(p[0])
    steps = [np.mean(p[:, order[k:]].min(axis=1) <= p[0, order[k]]) for k in range(3)]
    result = mm.scan(y, list("aaaaabbbbb"), geometry="euclidean")
    np.testing.assert_allclose(result.table.p, p[0])
    np.testing.assert_allclose(result.table.p_adjusted[order], np.maximum.accumulate(steps))
    np.testing.assert_allclose(result.table.p_fdr, stats.false_discovery_control(p[0]))
    assert result.overall_p == result.table.p_adjusted.min()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"robust": True},
        {"blocks": np.arange(24) % 3},
        {"pvalue": "analytic"},
        {"scheme": "freedman-lane"},
    ],
)
def test_each_row_is_the_single_test(options, rng):
    data, responses = {"g": GROUP, "x": rng.normal(size=24)}, rng.normal(size=(2, 24, 3))
    table = mm.scan(
        responses, "g + x", data, term="g", geometry="euclidean", rng=4, **options
    ).table
    for k, response in enumerate(responses):
        alone = mm.mdmr(response, "g + x", data, geometry="euclidean", rng=4, **options).table.loc[
            "g"
        ]
        assert (table.F[k], table.p[k]) == (alone.F, alone.p)


def test_copies_of_a_response_cost_nothing(rng):
    table = mm.scan([rng.normal(size=24)] * 5, GROUP, geometry="euclidean").table
    assert table.p_adjusted.equals(table.p)


def test_a_scan_lets_go_of_each_response(rng):
    seen = []

    def responses():
        for _ in range(4):
            assert sum(ref() is not None for ref in seen) <= 1
            matrix = mm.pairwise_distances(rng.normal(size=24), "euclidean")
            seen.append(weakref.ref(matrix))
            yield matrix

    assert len(mm.scan(responses(), GROUP, geometry="precomputed").table) == 4


def test_responses_are_aligned_by_id(rng):
    y = pd.Series(rng.normal(size=24), [f"s{k}" for k in range(24)])
    table = mm.scan(
        {"one": y, "two": lambda: y.sample(frac=1, random_state=0)}, GROUP, geometry="euclidean"
    ).table
    assert table.loc["one"].equals(table.loc["two"])
    for other, message in [
        (y[1:], "23 samples"),
        (y.rename({"s0": "x"}), "'s0'"),
        (y.to_numpy(), "every response"),
    ]:
        with pytest.raises(ValueError, match=f"In 'two': .*{message}"):
            mm.scan({"one": y, "two": other}, GROUP, geometry="euclidean")


@pytest.mark.filterwarnings("ignore:For .* spread")
def test_too_few_permutations_warn(rng):
    with pytest.warns(mm.MDMRWarning, match="too few permutations for 20 tests"):
        mm.scan(rng.normal(size=(20, 24)), GROUP, geometry="euclidean", permutations=99)


@pytest.mark.filterwarnings("ignore:For .* spread")
def test_the_overall_p_is_valid_where_the_best_p_is_not(rng):
    results = [
        mm.scan(rng.normal(size=(6, 24)), GROUP, geometry="euclidean", permutations=199, rng=rng)
        for _ in range(150)
    ]
    assert stats.binomtest(sum(r.overall_p <= 0.05 for r in results), 150, 0.05).pvalue > 0.01
    assert np.mean([r.table.p.min() <= 0.05 for r in results]) > 0.15


def test_compare_geometries(example):
    names = ["spd-affine", "spd-log-euclidean", "upper-euclidean"]
    result = pickle.loads(
        pickle.dumps(mm.compare_geometries(example, "group", geometries=names, term="group", rng=0))
    )
    alone = [mm.mdmr(example, "group", geometry=name, rng=0) for name in names]
    assert result.table.p.tolist() == [each.table.p["group"] for each in alone]
    assert result.table.negative_share.tolist() == [
        each.negative_eigenvalue_share() for each in alone
    ]
    assert (result.table.p_adjusted >= result.table.p).all()
    upper = np.triu_indices(86, 1)
    expected = stats.spearmanr(alone[0].distances[upper], alone[2].distances[upper]).statistic
    assert result.agreement.loc["spd-affine", "upper-euclidean"] == pytest.approx(expected)
    with pytest.raises(ValueError, match="name of its own"):
        mm.compare_geometries(example, "group", geometries=["sphere", "sphere"])


@pytest.fixture
def networked(example):
    labels = ["A"] * 4 + ["B"] * 3 + ["alone"] + [None] * 20
    cohort = conn.Cohort(example.matrices, regions=example.regions.assign(network=labels))
    return conn.simulate_study(
        cohort, b=3, m=-0.55, r=0.4, regions="B", n_patients=25, n_controls=25, rng=0
    )


def test_the_network_scan_finds_the_network(networked):
    table = conn.network_scan(networked, "group", pairs=True, profiles=True, rng=0).table
    assert table.kind.value_counts().to_dict() == {
        "profile": 28,
        "pair": 3,
        "network": 2,
        "whole": 1,
    }
    assert table.F.idxmax() == "B"
    assert table.p_adjusted["B"] < 0.05 < table.p_adjusted["A"]
    groups = networked.participants["group"].to_numpy()
    profile = np.arctanh(networked.matrices[:, 0, 1:])
    for name, response, geometry in [
        ("B + alone", networked.matrices[:, 4:8, 4:8], "spd-affine"),
        ("region 0 (profile)", pdist(profile), "precomputed"),
    ]:
        assert table.F[name] == pytest.approx(
            mm.mdmr(response, groups, geometry=geometry).table.F["group"]
        )


def test_the_network_scan_needs_networks(example):
    with pytest.raises(ValueError, match="no network"):
        conn.network_scan(example, "group")


def test_selection_respects_marginality(rng):
    data = pd.DataFrame(rng.normal(size=(60, 4)), columns=["a", "b", "my c", "d"])
    y = 2 * data.a * data.b + rng.normal(size=60)
    result = mm.select_predictors(
        y, "a * b + `my c` * d", data, geometry="euclidean", keep="my c", alpha=0.01, rng=0
    )
    assert result.terms == ("a", "b", "a:b", "my c")
    assert result.table.removed.tolist() == ["my c:d", "d"]
    assert result.model.table.equals(
        mm.mdmr(y, result.formula, data, geometry="euclidean", rng=0).table
    )
    assert "optimistic" in str(result)
    assert "optimistic" in str(result.model)


def test_selection_keeps_its_samples_and_may_keep_nothing(rng):
    data = pd.DataFrame({"x": rng.normal(size=30), "gappy": [np.nan, *rng.normal(size=29)]})
    result = mm.select_predictors(
        data.x + rng.normal(size=30) / 2,
        "x + gappy",
        data,
        geometry="euclidean",
        missing="drop",
        rng=0,
    )
    assert (result.terms, len(result.model.ids)) == (("x",), 29)
    nothing = mm.select_predictors([0, 1] * 8, list("aabb") * 4, geometry="euclidean")
    assert (nothing.model, nothing.formula, nothing.table.p.item()) == (None, "1", 1)


def test_a_scan_loses_no_response_and_no_label():
    y, groups = pd.Series(np.arange(12.0), list("abcdefghijkl")), list("uuuuuuvvvvvv")
    with pytest.raises(ValueError, match="Leave ids out"):
        mm.scan({"a": y, "b": y[::-1]}, groups, ids=range(12), geometry="euclidean")
    once = mm.scan({"a": iter(y)}, groups, ids=range(12), geometry="euclidean")
    assert once.table.F["a"] == mm.scan({"a": y}, groups, geometry="euclidean").table.F["a"]
    with pytest.raises(ValueError, match="More than one column is named 0"):
        mm.scan(pd.concat([y.rename(0), y.rename(0)], axis=1), groups, geometry="euclidean")


def test_networks_too_small_for_the_geometry_are_named(example):
    regions = {"region": list("abcdefg"), "network": [*"AAABB", "", ""]}
    cohort = mm.connectivity.Cohort(example.matrices[:, :7, :7], example.participants, regions)
    with pytest.warns(mm.MDMRWarning, match="^'B' have no row"):
        result = mm.connectivity.network_scan(
            cohort, "group", geometry="upper-correlation", robust=True
        )
    assert result.table.index.tolist() == ["(Whole brain)", "A"]
