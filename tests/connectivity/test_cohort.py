import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import manifold_mdmr as mm
from manifold_mdmr import connectivity as conn
from manifold_mdmr.io.formats import cohort_file


def small_cohort():
    participants = pd.DataFrame(
        {
            "diagnosis": ["None", None, "Müller"],
            "group": pd.Categorical(["b", "a", None], ["b", "a", "idle"], ordered=True),
            "age": [0.1 + 0.2, np.nan, np.inf],
            "frames": pd.array([150, None, 90], dtype="Int64"),
            "smokes": [True, False, True],
            "scanned": pd.to_datetime(["2020-01-02", None, "2021-03-04"]).as_unit("s"),
        },
        index=pd.Index(["007", "7", "x"], name="id"),
    )
    regions = {"region": ["L", "R"], "network": ["DMN", None], "x": [-1.5, 1.5]}
    matrices = [[[1, r], [r, 1]] for r in (0.1, -0.2, 1 / 3)]
    return conn.Cohort(matrices, participants, regions, description="Made up")


def assert_same(found, expected):
    assert np.array_equal(found.matrices, expected.matrices)
    pd.testing.assert_frame_equal(found.participants, expected.participants)
    pd.testing.assert_frame_equal(found.regions, expected.regions)
    assert found.description == expected.description


@pytest.mark.parametrize(
    "build", [small_cohort, conn.load_example_cohort, lambda: conn.Cohort([np.eye(2)])]
)
def test_a_cohort_comes_back_whole(build, tmp_path):
    build().save(tmp_path / "cohort")
    assert_same(conn.Cohort.load(tmp_path / "cohort"), build())
    assert [path.name for path in tmp_path.iterdir()] == ["cohort"]


def test_format_1_still_opens():
    assert_same(
        conn.Cohort.load(Path(__file__).parents[1] / "samples" / "cohort-1.npz"), small_cohort()
    )


def test_nothing_is_overwritten_unasked(tmp_path):
    path = tmp_path / "cohort.npz"
    path.write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        small_cohort().save(path)
    with pytest.raises(ValueError, match="cannot store"):
        conn.Cohort([np.eye(2)], {"odd": [object()]}).save(path, overwrite=True)
    assert path.read_text() == "precious"
    small_cohort().save(path, overwrite=True)
    assert len(conn.Cohort.load(path)) == 3


def test_other_files_are_refused(tmp_path, monkeypatch):
    small_cohort().save(tmp_path / "whole")
    (tmp_path / "cut").write_bytes((tmp_path / "whole").read_bytes()[:-40])
    (tmp_path / "empty").touch()
    np.save(tmp_path / "array.npy", np.eye(2))
    np.savez(tmp_path / "pickled.npz", header=np.array([{}]), matrices=np.eye(2))
    for name in ("cut", "empty", "array.npy", "pickled.npz"):
        with pytest.raises(ValueError, match=f"{name} is damaged, or is not"):
            conn.Cohort.load(tmp_path / name)
    monkeypatch.setattr(cohort_file, "VERSION", 0)
    with pytest.raises(ValueError, match="Upgrade"):
        conn.Cohort.load(tmp_path / "whole")


def test_a_cohort_brings_its_ids_and_participants(example):
    expected = mm.mdmr(example, "group", geometry=example.space, rng=0)
    assert expected.ids.equals(example.ids)
    assert mm.mdmr(
        example, "group", example.participants[::-1], geometry="spd-affine", rng=0
    ).table.equals(expected.table)


def test_a_cohort_is_checked_once_and_stays_so():
    matrices = np.array([np.eye(2), np.ones((2, 2))])
    with pytest.raises(ValueError, match="Sample 'sub-2' is singular"):
        conn.Cohort(matrices, {"participant_id": ["sub-1", "sub-2"]})
    cohort = conn.Cohort(matrices[:1])
    matrices[0] = 0
    assert np.array_equal(cohort.matrices[0], np.eye(2))
    assert not cohort.matrices.flags.writeable


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"participants": {"g": [1]}}, "participants has 1 rows"),
        ({"participants": {"participant_id": ["a", "a"]}}, "duplicated"),
        ({"regions": ["background", "L", "R"]}, "regions has 3 rows"),
        ({"regions": ["L", "L"]}, "Rename 'L'"),
        ({"regions": {"name": ["L", "R"]}}, "column 'region'"),
    ],
)
def test_tables_that_do_not_fit(tables, message):
    with pytest.raises(ValueError, match=message):
        conn.Cohort([np.eye(2)] * 2, **tables)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda real: conn.Cohort(real.matrices, "people.csv"), "read_participants"),
        (lambda real: conn.Cohort(real.matrices, regions=28), "a list of names"),
        (lambda real: real.save(io.BytesIO()), "path of a file"),
        (lambda real: real.region_indices(None), "indices from 0"),
        (lambda real: conn.from_time_series([], n_jobs=2), "no option 'n_jobs'"),
        (lambda real: conn.fetch_cobre(n_subjects=2), "Did you mean 'subjects'"),
        (lambda real: conn.signal_matrix(2, "high"), "real numbers"),
        (lambda real: conn.sample_wishart(np.eye(2), 5, rng=0.5), "rng must be"),
        (lambda real: conn.simulate_study(real, b=2, m=None, r=1, regions=[0, 1]), "mean Fisher z"),
        (lambda real: mm.io.read_study(real.matrices), "path of a file"),
        (lambda real: mm.io.read_study("x.npy", real.participants), "path of a file"),
        (lambda real: mm.io.read_participants("x.xlsx", sheet=0), "one name, as text"),
        (lambda real: mm.io.read_participants("x.csv", max_bytes="8 GB"), "a number"),
    ],
)
def test_a_plausible_slip_is_explained(example, call, message):
    with pytest.raises(ValueError, match=message):
        call(example)


def test_a_study_stands_for_its_cohort(example, tmp_path):
    example.save(tmp_path / "cohort.npz")
    options = {
        "b": 2,
        "m": 1,
        "r": 1,
        "regions": [0, 1],
        "n_patients": 4,
        "n_controls": 4,
        "rng": 0,
    }
    study = mm.io.read_study(tmp_path / "cohort.npz")
    np.testing.assert_array_equal(
        *(conn.simulate_study(c, **options).matrices for c in (study, example))
    )
    with pytest.raises(ValueError, match="'permutation' or 'analytic'"):
        conn.power_study(study, pvalue="exact", **options)
