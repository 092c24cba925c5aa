import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import manifold_mdmr as mm
from manifold_mdmr import connectivity as conn
from manifold_mdmr.power import replicates


def make_simulator(spread=1, calls=None):
    def two_groups(n, shift, rng):
        if calls is not None:
            calls.append(n)
        group = np.repeat([0, 1], n)
        return spread * rng.normal(size=2 * n) + shift * group, group

    return two_groups


def small(simulate=None, grid=None, **options):
    defaults = {
        "geometries": ["euclidean"],
        "replicates": 60,
        "permutations": 39,
        "rng": 0,
        "n_jobs": 1,
    }
    return mm.power_analysis(
        simulate or make_simulator(), grid or {"n": [6, 12], "shift": 1}, **defaults | options
    )


def study(cohort, **options):
    defaults = {
        "b": 3,
        "m": -0.55,
        "r": (0, 0.5),
        "regions": range(4),
        "n_patients": 16,
        "n_controls": 16,
    }
    return conn.power_study(
        cohort, **defaults | {"replicates": 30, "permutations": 99, "rng": 0, "n_jobs": 1} | options
    )


def test_power_is_the_t_tests():
    table = small(grid={"n": 15, "shift": [0, 0.8]}, replicates=600, permutations=199)
    critical = stats.f.ppf(0.95, 1, 28)
    for row, expected in zip(
        table.itertuples(), [0.05, stats.ncf.sf(critical, 1, 28, 0.8**2 * 7.5)], strict=True
    ):
        assert abs(row.power - expected) < 3 * np.sqrt(expected * (1 - expected) / 600)
        assert stats.binom.cdf(round(row.power * 600), 600, row.high) == pytest.approx(0.025)


def test_results_depend_on_nothing_but_the_seed_and_the_cell():
    expected = small()
    pd.testing.assert_frame_equal(small(n_jobs=2), expected)
    with joblib.parallel_config(backend="threading"):
        pd.testing.assert_frame_equal(small(n_jobs=2), expected)
    assert small(grid=[{"shift": 1.0, "n": 12}]).power[0] == expected.power[1]
    assert not small(rng=1).equals(expected)


def test_a_formula_a_term_and_cohorts(example):
    def simulate(r, rng):
        return conn.simulate_study(
            example, b=4, m=-2, r=r, regions=range(4), n_patients=10, n_controls=10, rng=rng
        )

    table = small(
        simulate,
        {"r": 1},
        design="group + frames",
        term="group",
        geometries={"mine": "spd-affine"},
        replicates=5,
    )
    assert table[["geometry", "power"]].values.tolist() == [["mine", 1]]


def test_screening_changes_no_verdict(example, monkeypatch):
    screened = study(example, geometries="spd-affine", replicates=50)
    assert 0 < screened.power[1] < 1
    monkeypatch.setattr(replicates, "SINGLE_ERROR", 0.0)
    pd.testing.assert_frame_equal(study(example, geometries="spd-affine", replicates=50), screened)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_run_resumes(tmp_path):
    program = """
import os, signal, sys
from test_power import make_simulator, small
calls = []
def doomed(**cell):
    if len(calls) == 60:
        os.kill(os.getpid(), signal.SIGKILL)
    return make_simulator(calls=calls)(**cell)
small(doomed, checkpoint=sys.argv[1])
"""
    path = tmp_path / "run.jsonl"
    died = subprocess.run([sys.executable, "-c", program, path], cwd=Path(__file__).parent)
    assert died.returncode == -signal.SIGKILL
    with path.open("a") as stream:
        stream.write('{"cell": 0, "sta')
    calls = []
    pd.testing.assert_frame_equal(
        small(make_simulator(calls=calls), checkpoint=path, rng=None), small()
    )
    assert (
        len(calls) == 120 - 50 + 2
    )  # two finished chunks are kept, and each cell's witness repeated
    pd.testing.assert_frame_equal(small(make_simulator(calls=calls), checkpoint=path), small())
    assert len(calls) == 72 + 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rng": 1}, "'rng'"),
        ({"replicates": 61}, "'replicates'"),
        ({"permutations": 999}, "'permutations'"),
        ({"alpha": 0.1}, "'alpha'"),
        ({"grid": {"n": [6], "shift": 1}}, "'grid'"),
        ({"simulate": make_simulator(spread=1.01)}, "other data"),
        ({"geometries": {"euclidean": lambda a, b: abs(a - b) ** 0.5}}, "other data"),
    ],
)
def test_another_runs_checkpoint_is_refused(change, message, tmp_path):
    path = tmp_path / "run.jsonl"
    small(checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        small(checkpoint=path, **change)
    assert path.read_bytes() == before


def test_another_cohorts_checkpoint_is_refused(example, tmp_path):
    study(example, checkpoint=tmp_path / "run", replicates=1)
    with pytest.raises(ValueError, match="'cohort'"):
        study(conn.Cohort(example.matrices[::-1]), checkpoint=tmp_path / "run", replicates=1)


def test_foreign_and_damaged_files_are_refused(tmp_path):
    path = tmp_path / "run"
    path.write_text("my thesis")
    with pytest.raises(ValueError, match="not a checkpoint"):
        small(checkpoint=path)
    path.unlink()
    small(checkpoint=path)
    header, chunk, *_ = path.read_text().splitlines()
    path.write_text(f"{header}\n{json.dumps(json.loads(chunk) | {'rejections': [25]})}\n")
    with pytest.raises(ValueError, match=r"Line 2 .* is damaged"):
        small(checkpoint=path)


def test_format_1_still_resumes(example, tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "samples" / "checkpoint-1.jsonl", tmp_path)
    pd.testing.assert_frame_equal(study(example, checkpoint=path), study(example))


def test_dask_gives_the_same_and_gets_the_cohort_once(example, cluster, monkeypatch):
    sent, scatter = [], type(cluster).scatter
    monkeypatch.setattr(
        type(cluster),
        "scatter",
        lambda *args, **kwargs: sent.append(args[1]) or scatter(*args, **kwargs),
    )
    with joblib.parallel_config(backend="dask"):
        table = study(example, n_jobs=-1)
    pd.testing.assert_frame_equal(table, study(example))
    assert [np.size(item) > example.matrices.nbytes for item in sent] == [True]


def test_mistakes_are_explained():
    with pytest.raises(ValueError, match="no p-value can reach"):
        small(permutations=9)
    with pytest.raises(TypeError, match="Did you mean 'permutations'"):
        small(permutation=99)
    with pytest.raises(ValueError, match="simulate must return"):
        small(lambda n, shift, rng: np.ones(n))
    with pytest.raises(ValueError, match=r"(?s)Sample 0 has NaN.*replicate 0 of the cell"):
        small(lambda n, shift, rng: (np.full(4, np.nan), list("aabb")))


@pytest.mark.parametrize(
    ("cell", "prototype"), [((3, -0.55, 0.3), (0.995, 0.10, 0.495)), ((4, 0, 0), (0.05,) * 3)]
)
def test_cobre_against_an_independent_prototype(cobre, cell, prototype):
    table = conn.power_study(
        cobre, **dict(zip("bmr", cell, strict=True)), replicates=50, rng=0, n_jobs=1
    )
    assert list(table) == ["b", "m", "r", "geometry", "power", "low", "high", "replicates"]
    assert ((table.low <= list(prototype)) & (table.high >= list(prototype))).all()


def test_format_1_gains_paired_counts(example, tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[1] / "samples" / "checkpoint-1.jsonl", tmp_path))
    before, expected = path.read_text(), study(example, baseline="spd-affine")
    with pytest.warns(mm.MDMRWarning, match="run again"):
        study(example, checkpoint=path, baseline="spd-affine")
    assert path.read_text().startswith(before.replace('"version": 1', '"version": 2'))
    pd.testing.assert_frame_equal(study(example, checkpoint=path, baseline="spd-affine"), expected)
