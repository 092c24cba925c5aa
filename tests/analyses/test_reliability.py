"""Reliability, against its definitions and a known truth."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import manifold_mdmr as mm
from manifold_mdmr.cli import main

rng = np.random.default_rng(0)
PERSON = rng.permutation(np.repeat(np.arange(16), [1, 2, 3, 4] * 4))
# Whole numbers, so that many distances tie.
Y = (3 * rng.normal(size=(16, 4))[PERSON] + 2 * rng.normal(size=(40, 4))).round()
FLAT = {"geometry": "euclidean", "rng": 0}


def test_the_estimates_are_their_definitions():
    d, same = cdist(Y, Y), np.equal.outer(PERSON, PERSON)
    wins = [
        (d[i, j] < d[i, k]) + (d[i, j] == d[i, k]) / 2
        for i, j, k in itertools.permutations(range(40), 3)
        if same[i, j] and not same[i, k]
    ]
    np.fill_diagonal(d, np.inf)
    hits = [same[i, d[i] == d[i].min()].mean() for i in range(40) if same[i].sum() > 1]
    model = mm.mdmr(Y, "(1 | person)", {"person": PERSON}, geometry="euclidean")
    table = mm.reliability(Y, PERSON, **FLAT).table
    expected = [model.variance_components.share["person"], np.mean(wins), np.mean(hits)]
    np.testing.assert_allclose(table.estimate, expected)
    assert ((table.low < table.estimate) & (table.estimate < table.high)).all()


def test_a_scalar_has_the_classical_correlation_and_nearly_its_interval():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(150, 1)) + 0.6 * rng.normal(size=(150, 3))
    f = stats.f_oneway(*y).statistic / np.array([1, *stats.f.isf([0.025, 0.975], 149, 300)])
    icc = mm.reliability(y.ravel(), np.arange(450) // 3, **FLAT).table.loc["icc"]
    assert icc.estimate == pytest.approx((f[0] - 1) / (f[0] + 2))
    np.testing.assert_allclose(icc, (f - 1) / (f + 2), atol=0.015)


def test_an_estimate_of_zero_has_nearly_the_classical_upper_limit():
    gaps = []  # One sample's bootstrap follows its own tails, so take several.
    for seed in range(2, 6):
        y = np.random.default_rng(seed).normal(size=(100, 3))
        y -= 0.06 * y.mean(axis=1, keepdims=True)
        f = stats.f_oneway(*y).statistic / stats.f.isf(0.975, 99, 200)
        icc = mm.reliability(y.ravel(), np.arange(300) // 3, **FLAT).table.loc["icc"]
        gaps.append(icc - [0, 0, (f - 1) / (f + 2)])
    np.testing.assert_allclose(np.mean(gaps, axis=0), 0, atol=0.01)


def test_no_subject_is_compared_with_their_own_copy():
    # Every stranger is equally far, so every honest resample gives the same answer.
    person = np.arange(24) // 2
    distances = np.where(np.equal.outer(person, person), 1.0, 2.0) - np.eye(24)
    table = mm.reliability(distances, person, geometry="precomputed", rng=0).table
    np.testing.assert_allclose(table.loc["icc"], 0.75)
    # Twelve subjects out of twelve do not prove that everyone would be identified.
    wilson = stats.binomtest(12, 12).proportion_ci(method="wilson")
    np.testing.assert_allclose(table[1:], [[1, wilson.low, 1]] * 2)


def test_several_geometries_share_their_resamples():
    geometries = {"all": "euclidean", "doubled": lambda a, b: 2 * np.linalg.norm(a - b)}
    geometries["first"] = lambda a, b: abs(a[0] - b[0]) + 1e-3 * np.linalg.norm(a - b)
    result = pickle.loads(pickle.dumps(mm.reliability(Y, PERSON, geometry=geometries, rng=0)))
    pd.testing.assert_frame_equal(result.table.loc["all"], mm.reliability(Y, PERSON, **FLAT).table)
    np.testing.assert_allclose(result.differences.loc["all vs doubled"], 0, atol=1e-6)
    assert result.differences.low["all vs first", "discriminability"] > 0


@pytest.mark.parametrize("subjects", [np.arange(40), np.arange(40) // 20, np.r_[0, :39]])
def test_too_few_repeats_are_refused(subjects):
    with pytest.raises(ValueError, match="at least 3 subjects with two or more"):
        mm.reliability(Y, subjects, **FLAT)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("y.npy", Y)
    pd.DataFrame({"who": PERSON, "scan": range(40)}).to_csv("scans.csv", index=False)
    words = "reliability y.npy --data scans.csv --subjects who --geometry euclidean --seed 0"
    assert main([*words.split(), "--format", "json", "--report", "report.html"]) == 0
    table = pd.DataFrame(json.loads(capsys.readouterr().out)["table"])
    np.testing.assert_allclose(table.iloc[:, 2:], mm.reliability(Y, PERSON, **FLAT).table)
    assert "discriminability" in (tmp_path / "report.html").read_text("utf-8")
