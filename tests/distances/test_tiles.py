"""Distances in tiles: kept on disk, resumed, and sent to a cluster."""

import shutil
from pathlib import Path

import joblib
import numpy as np
import pytest
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.landmarks import Landmarks

import manifold_mdmr as mm

SAMPLE = Path(__file__).parents[1] / "samples" / "tiles-1"


class Counting:
    """The taxicab metric, which fails after so many calls."""

    def __init__(self, limit=np.inf):
        self.calls, self.limit = 0, limit

    def __call__(self, a, b):
        self.calls += 1
        if self.calls > self.limit:
            raise KeyboardInterrupt
        return np.abs(a - b).sum()


def test_tiles_give_the_same_distances(tmp_path, example, rng):
    units = rng.normal(size=(30, 2, 3))
    units /= np.linalg.norm(units, axis=2, keepdims=True)
    cases = [
        (example.matrices, "spd-affine"),
        (example.matrices[:30], "spd-bures-wasserstein"),
        (example.matrices[:30], "spd-log-euclidean"),
        (units, Landmarks(Hypersphere(2), 2)),
        (["a" * k for k in range(9)], lambda a, b: abs(len(a) - len(b))),
    ]
    for k, (points, geometry) in enumerate(cases):
        tiled = mm.pairwise_distances(points, geometry, checkpoint=tmp_path / str(k), n_jobs=1)
        np.testing.assert_allclose(tiled, mm.pairwise_distances(points, geometry), rtol=1e-9)
        assert len(list((tmp_path / str(k)).iterdir())) > 5


def test_an_asymmetric_metric_is_averaged_in_every_tile(tmp_path):
    def uphill(a, b):
        return abs(a - b) * (1.05 if b > a else 1)

    x = np.arange(12.0)
    with pytest.warns(mm.MDMRWarning, match="not symmetric"):
        tiled = mm.pairwise_distances(x, uphill, checkpoint=tmp_path / "tiles")
    np.testing.assert_allclose(tiled, 1.025 * abs(x[:, None] - x))


def test_an_interrupted_run_resumes(tmp_path, rng):
    points, whole = rng.normal(size=(300, 2)), Counting()
    options = {"checkpoint": tmp_path / "tiles", "n_jobs": 1}
    expected = mm.pairwise_distances(points, whole, checkpoint=tmp_path / "whole", n_jobs=1)
    with pytest.raises(KeyboardInterrupt):
        mm.pairwise_distances(points, Counting(whole.calls - 3000), **options)
    rest = Counting()
    np.testing.assert_array_equal(mm.pairwise_distances(points, rest, **options), expected)
    np.testing.assert_allclose(expected, np.abs(points[:, None] - points).sum(axis=2))
    assert rest.calls < 15_000


def test_another_jobs_folder_is_refused(tmp_path):
    folder, points = shutil.copytree(SAMPLE, tmp_path / "tiles"), np.arange(8.0) ** 2
    before = {path: path.read_bytes() for path in folder.iterdir()}
    # The first release's folder opens whole: its tiles are read, not computed again.
    counting = Counting()
    found = mm.pairwise_distances(points, counting, checkpoint=folder)
    np.testing.assert_array_equal(found, abs(points[:, None] - points))
    assert counting.calls < 28
    with pytest.raises(ValueError, match="from other points"):
        mm.pairwise_distances(points + (points == 1), Counting(), checkpoint=folder)
    with pytest.raises(ValueError, match="from another geometry"):
        mm.pairwise_distances(points, lambda a, b: 2 * abs(a - b), checkpoint=folder)
    with pytest.raises(ValueError, match="neither empty nor a checkpoint"):
        mm.pairwise_distances(points, Counting(), checkpoint=tmp_path)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    (folder / "0-4.npz").write_bytes(before[folder / "0-4.npz"][:-30])
    with pytest.raises(ValueError, match=r"0-4\.npz is damaged"):
        mm.pairwise_distances(points, Counting(), checkpoint=folder)


def test_an_error_in_a_tile_names_its_own_pair(tmp_path):
    def faulty(a, b):
        return np.nan if {a, b} == {50, 190} else abs(a - b)

    with pytest.raises(ValueError, match="Samples 50 and 190 have the distance nan"):
        mm.pairwise_distances(np.arange(200), faulty, checkpoint=tmp_path / "tiles", n_jobs=1)


def test_a_dask_cluster_computes_the_tiles(example, cluster):
    from distributed import get_task_stream

    with get_task_stream(cluster) as tasks, joblib.parallel_config(backend="dask"):
        spread = mm.pairwise_distances(example, "spd-affine")
    assert len(tasks.data) > 1
    np.testing.assert_allclose(spread, mm.pairwise_distances(example, "spd-affine"), rtol=1e-9)


def test_a_distance_that_calls_the_package_is_whole_in_every_tile(tmp_path, example):
    def nested(a, b):
        return mm.pairwise_distances([a, b], "spd-affine")[0, 1]

    points = example.matrices[:8, :3, :3]
    tiled = mm.pairwise_distances(points, nested, checkpoint=tmp_path / "a" / "b", n_jobs=1)
    np.testing.assert_allclose(tiled, mm.pairwise_distances(points, "spd-affine"))


def test_a_geometry_that_differs_only_far_out_is_refused(tmp_path):
    x = np.where(np.arange(20) == 3, 50.0, np.arange(20) % 3)
    mm.pairwise_distances(x, lambda a, b: min(abs(a - b), 4), checkpoint=tmp_path)
    with pytest.raises(ValueError, match="from another geometry"):
        mm.pairwise_distances(x, "euclidean", checkpoint=tmp_path)
