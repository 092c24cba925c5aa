import dataclasses
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import manifold_mdmr as mm
from manifold_mdmr.cli import main


@pytest.fixture
def result(rng):
    return mm.mdmr(
        rng.normal(size=12), pd.Series(["a", "b"] * 6, name="<script>g"), geometry="euclidean"
    )


def test_a_result_pickles_and_cannot_be_changed(result):
    for each in (result, pickle.loads(pickle.dumps(result))):
        table = each.table
        table.loc["(Model)", "p"] = -1
        assert each.table.equals(result.table)
        assert each.table.p["(Model)"] > 0
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.adjusted_r2 = 1
        for array in (each.distances, each.null_distributions["(Model)"]):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0


def test_users_text_is_escaped_in_html(result):
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;g" in result._repr_html_()
    assert "<script>g" in str(result)


def test_one_seed_gives_one_result_for_good(example):
    runs = [
        mm.mdmr(example, "group", geometry="upper-euclidean", rng=rng, n_jobs=n_jobs)
        for rng, n_jobs in [(5, 1), (5, 2), (np.random.default_rng(5), -1)]
    ]
    assert all(run.table.equals(runs[0].table) for run in runs)
    # Recorded with the first release: published numbers must stay reproducible.
    np.testing.assert_allclose(
        runs[0].null_distributions["group"][[0, 998]], [0.74419580539, 0.76779376808], rtol=1e-9
    )


def test_the_estimator_is_mdmr(example):
    estimator = clone(mm.MDMR(example.space, permutations=99)).set_params(rng=3)
    expected = mm.mdmr(example, "group", geometry="spd-affine", permutations=99, rng=3)
    assert estimator.fit(example.matrices, "group", example.participants).result_.table.equals(
        expected.table
    )
    options = list(inspect.signature(mm.mdmr).parameters.values())[4:]
    assert mm.MDMR("sphere").get_params() == {"space": "sphere"} | {
        o.name: o.default for o in options
    }


def test_the_demo(capsys):
    assert main(["demo"]) == 0
    output = capsys.readouterr().out
    assert all(word in output for word in ("1.6417", "upper-euclidean", "upper-correlation"))
