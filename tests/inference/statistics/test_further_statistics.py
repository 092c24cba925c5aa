"""The whitened, adaptive and omnibus statistics, against their definitions and by their error rates."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import manifold_mdmr as mm
from manifold_mdmr.cli import main
from manifold_mdmr.inference.gower import gower_matrix

NEW = ["whitened", "adaptive", "omnibus"]
GROUP = np.repeat(["a", "b"], 20)
quiet = pytest.mark.filterwarnings("ignore::manifold_mdmr.MDMRWarning")


def by_definition(gower, nuisance):
    off = np.eye(len(gower)) - nuisance @ np.linalg.pinv(nuisance)
    values, vectors = np.linalg.eigh(off @ gower @ off)
    values = values.clip(0)
    return vectors * (values / (values + values.sum() / np.trace(off))) @ vectors.T


def decaying(rng, count=40, dimension=30):
    return rng.normal(size=(count, dimension)) / np.arange(1, dimension + 1)


def quiet_effect(rng):
    y = decaying(rng)
    y[:, 7] += 0.35 * (GROUP == "b")
    return y


def on_sphere(base, noise):
    noise = noise - np.sum(noise * base, axis=1, keepdims=True) * base
    angle = np.linalg.norm(noise, axis=1, keepdims=True)
    return np.cos(angle) * base + np.sin(angle) * noise / angle


def rate(draw, formula, data, geometry="euclidean", replicates=150, **options):
    return mm.power_analysis(
        lambda rng, **_: (draw(rng), formula, data),
        {"cell": 0},
        geometries=geometry,
        term=formula.split()[0],
        replicates=replicates,
        permutations=99,
        rng=0,
        n_jobs=1,
        **options,
    ).power.item()


@quiet
def test_p_values_are_those_of_every_arrangement_by_hand(rng):
    distances = squareform(pdist(decaying(rng, 10, 4) + np.arange(10)[:, None] / 12, "cityblock"))
    gower, width = gower_matrix(distances), np.median(squareform(distances))
    whitened = by_definition(gower, np.ones((10, 1)))
    np.fill_diagonal(whitened, 0)
    kernels = [np.exp(-((distances / w) ** 2)) for w in (width, width / 2)]
    x = np.array([np.isin(range(10), c) - 0.4 for c in itertools.combinations(range(10), 4)])
    scores = [np.sum(x @ matrix * x, axis=1) / 2.4 for matrix in (gower, whitened, *kernels)]
    alone = np.array([np.mean(s >= s[:, None] - 1e-9, axis=1) for s in scores])
    plain = mm.mdmr(distances, list("aaaabbbbbb"), geometry="precomputed")
    for name, parts in zip(NEW, (alone[1:2], alone[:2], alone), strict=True):
        result = mm.mdmr(distances, list("aaaabbbbbb"), geometry="precomputed", statistic=name)
        smallest = parts.min(axis=0)
        assert result.table.p["group"] == pytest.approx(np.mean(smallest <= smallest[0]))
        np.testing.assert_allclose(result.parts.loc["group"], parts[:, 0])
        assert result.table.drop(columns="p").equals(plain.table.drop(columns="p"))
        expected = scores[1][0] if name == "whitened" else -np.log10(smallest[0])
        assert result.statistics["group"] == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"blocks": np.arange(40) % 2}])
def test_parts_share_their_resamples_and_the_result_names_the_winner(options, rng):
    data, y = {"g": GROUP, "z": rng.normal(size=40)}, quiet_effect(rng)
    plain, whitened, adaptive = (
        mm.mdmr(y, "g + z", data, geometry="euclidean", statistic=name, rng=1, **options)
        for name in ("pseudo-f", "whitened", "adaptive")
    )
    assert adaptive.parts["pseudo-f"].equals(plain.table.p[:3])
    assert adaptive.parts["whitened"].equals(whitened.table.p[:3])
    assert adaptive.table.p["g"] < 0.01 < plain.table.p["g"]
    adaptive = pickle.loads(pickle.dumps(adaptive))
    assert (adaptive.statistic, adaptive.winner["g"]) == ("adaptive", "whitened")
    assert "Strongest for g: whitened" in str(adaptive)
    assert "rejection means" in str(adaptive)
    assert "rejection means" not in str(plain)


@pytest.mark.parametrize("statistic", NEW)
def test_units_and_covariates_change_nothing(statistic, rng):
    data, y = {"g": GROUP, "z": rng.normal(size=40) + (GROUP == "a")}, decaying(rng)
    moved = 1e-9 * (y + np.outer(data["z"], rng.normal(size=30)) + 5)
    one, other = (
        mm.mdmr(points, "g + z", data, geometry="euclidean", statistic=statistic, rng=0)
        for points in (y, moved)
    )
    assert one.parts.loc["g"].equals(other.parts.loc["g"])


@quiet
@pytest.mark.parametrize("statistic", NEW)
def test_degenerate_responses(statistic):
    def p(y, formula="g", geometry="euclidean"):
        data = {"g": GROUP, "z": np.arange(40.0) % 7}
        return mm.mdmr(y, formula, data, geometry=geometry, statistic=statistic, rng=0).table.p["g"]

    assert p(1 - np.eye(40), geometry="precomputed") == 1
    assert p(np.arange(40.0) % 7, "g + z") == 1
    assert p(np.arange(40) < 9) < 0.01  # Most distances are zero, and so is their median.


@quiet
def test_level_under_unequal_spread():
    data = pd.DataFrame({"g": np.repeat(["a", "b"], [10, 30])})
    spread = np.where(data.g == "a", 0.5, 1)[:, None]
    options = {"statistic": "whitened", "robust": True}
    assert rate(lambda rng: spread * rng.normal(size=(40, 100)), "g", data, **options) < 0.1


@quiet
def test_level_with_a_covariate_in_many_dimensions(rng):
    data = pd.DataFrame({"g": GROUP[12:], "z": rng.normal(size=28) + 2 * (GROUP[12:] == "a")})

    def draw(rng):
        return rng.normal(size=(28, 1000)) + np.outer(data.z, rng.normal(size=1000))

    assert 0.01 < rate(draw, "g + z", data, statistic="omnibus") < 0.1


@quiet
def test_curvature_is_not_whitened_into_an_effect(rng):
    z = rng.normal(size=80)
    data = pd.DataFrame({"x": z**2 + rng.normal(size=80), "z": z})
    base = np.c_[np.cos(0.3 * z), np.sin(0.3 * z), 0 * z]

    def draw(rng):
        return on_sphere(base, 0.2 * rng.normal(size=(80, 3)))

    assert rate(draw, "x + z", data, "sphere", 100, statistic="whitened") < 0.12


@quiet
def test_omnibus_does_not_take_small_clusters_for_wide_ones(rng):
    sizes = np.r_[[1] * 9, [4] * 3, [1] * 3, [4] * 9]
    data = pd.DataFrame({"g": np.repeat(GROUP[8:32], sizes), "p": np.repeat(range(24), sizes)})
    options = {"clusters": "p", "statistic": "omnibus"}
    assert rate(lambda rng: rng.normal(size=(60, 20)), "g", data, **options) < 0.1
    apart = data[data.p.isin([*range(9), *range(15, 24)])]
    result = mm.mdmr(rng.normal(size=(45, 3)), "g", apart, geometry="euclidean", **options)
    assert np.isnan(result.table.p["g"])
    assert "clusters of one size" in result.notes[0]


def test_omnibus_finds_spread_and_says_that_it_may(rng):
    y = rng.normal(size=(40, 3)) * np.where(GROUP == "a", 1, 3)[:, None]
    result = mm.mdmr(y, GROUP, geometry="euclidean", statistic="omnibus", rng=0)
    assert result.table.p["group"] < 0.01
    assert "kernel" in result.winner["group"]
    assert "does not show that the location differs" in " ".join(str(result).split())


@quiet
@pytest.mark.parametrize("statistic", NEW)
def test_stopping_early_gives_the_verdict_of_the_whole_test(statistic):
    def draw(rng):
        return decaying(rng, 10, 4) + np.outer(np.arange(10) < 3, [0.5, 0, 0.4, 0])

    studies = [draw(np.random.default_rng(k)) for k in range(12)]
    options = {"statistic": statistic, "n_jobs": 1}
    labels = list("aaabbbbbbb")
    p = [mm.mdmr(y, labels, geometry="euclidean", **options).table.p["group"] for y in studies]
    table = mm.power_analysis(
        lambda k, rng: (studies[k], labels),
        {"k": range(12)},
        geometries="euclidean",
        replicates=1,
        alpha=0.1,
        **options,
    )
    assert 0 < table.power.sum() < 12
    assert table.power.tolist() == [value <= 0.1 for value in p]


def test_other_analyses_agree_with_mdmr(rng):
    y, options = quiet_effect(rng), {"statistic": "adaptive", "rng": 0}
    p = mm.mdmr(y, GROUP, geometry="euclidean", **options).table.p["group"]
    for result in (
        mm.pairwise_contrasts(y, GROUP, geometry="euclidean", **options),
        mm.scan([y, decaying(rng)], GROUP, geometry="euclidean", **options),
        mm.compare_geometries(y, GROUP, geometries=["euclidean"], **options),
    ):
        assert result.table[["p", "winner"]].iloc[0].tolist() == [p, "whitened"]
        assert "rejection means" in str(result)
    assert mm.select_predictors(y, "g", {"g": GROUP}, geometry="euclidean", **options).terms
    assert mm.MDMR("euclidean", **options).fit(y, GROUP).result_.table.p["group"] == p


def test_z_is_the_winners_and_ranks_geometries_at_the_floor(rng):
    y = decaying(rng)
    y[:, 7] += 0.9 * (GROUP == "b")
    geometries = {"all": "euclidean", "one": lambda a, b: abs(a[7] - b[7])}
    tables = {
        name: mm.compare_geometries(y, GROUP, geometries=geometries, statistic=name, rng=0).table
        for name in ("pseudo-f", "whitened", "adaptive")
    }
    table = tables["adaptive"]
    assert table.p.max() <= 0.002
    assert table.z["one"] > 2 * table.z["all"]
    for geometry, winner in table.winner.items():
        assert table.z[geometry] == pytest.approx(tables[winner].z[geometry])


@quiet
def test_a_note_says_when_curvature_leaves_little_to_whiten(rng):
    distances, data = pdist(rng.normal(size=(40, 6)), "chebyshev"), {"g": GROUP, "z": range(40)}
    for formula, noted in [("g", False), ("g + z", True)]:
        result = mm.mdmr(distances, formula, data, geometry="precomputed", statistic="adaptive")
        assert any("not whitened" in note for note in result.notes) == noted


def test_on_the_command_line(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("y.npy", y := quiet_effect(rng))
    pd.DataFrame({"g": GROUP}).to_csv("people.csv", index=False)
    words = "test y.npy --data people.csv --formula g --geometry euclidean --format json --seed 0"
    assert main([*words.split(), "--statistic", "adaptive"]) == 0
    found = json.loads(capsys.readouterr().out)
    expected = mm.mdmr(y, GROUP, geometry="euclidean", statistic="adaptive", rng=0)
    assert found["table"][0]["p"] == expected.table.p["group"]
    assert (found["statistic"], found["winner"]["g"]) == ("adaptive", "whitened")


@pytest.mark.parametrize(
    ("analysis", "formula", "options", "reason"),
    [
        (mm.mdmr, "g", {"robust": True}, "spread as a finding"),
        (mm.mdmr, "g", {"pvalue": "analytic"}, "needs resamples"),
        (mm.mdmr, "g", {"scheme": "freedman-lane"}, "clear of the covariates"),
        (mm.mdmr, "g + (1 | p)", {}, "random effects"),
        (mm.dispersion_test, "g", {}, "single number"),
        (mm.geodesic_effect, "g", {}, "single number"),
    ],
)
def test_refusals(analysis, formula, options, reason, rng):
    data = {"g": GROUP, "p": np.arange(40) // 2}
    with pytest.raises(ValueError, match=reason):
        analysis(decaying(rng), formula, data, geometry="euclidean", statistic="omnibus", **options)
