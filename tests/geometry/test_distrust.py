"""A user's geometry is not trusted blindly."""

import joblib
import numpy as np
import pytest
from geomstats.geometry.full_rank_correlation_matrices import (
    FullRankCorrelationMatrices,
    OffLogMetric,
)
from geomstats.geometry.hypersphere import Hypersphere, HypersphereMetric
from geomstats.geometry.scalar_product_metric import ScalarProductMetric
from geomstats.geometry.spd_matrices import (
    SPDAffineMetric,
    SPDEuclideanMetric,
    SPDMatrices,
    SPDPowerMetric,
)
from scipy.spatial.distance import cdist

import manifold_mdmr as mm
from manifold_mdmr.distances import workers

GROUP = ["a", "b"] * 10


@pytest.fixture
def matrices(example):
    return example.matrices[:20, :4, :4]


def straight_with(routine):
    kind = type("Straight", (), {"dist": lambda self, a, b: np.linalg.norm(a - b)})
    mm.register_pairwise(kind)(lambda metric, points: routine(cdist(points, points)))
    return kind()


def last_is_first(d):
    d[-1, :-1] = d[:-1, -1] = d[0, :-1]
    return d


@pytest.mark.parametrize(
    "fault",
    [
        np.square,
        lambda d: 1.01 * d,
        lambda d: np.minimum(d, 0.9 * d.max()),
        lambda d: d * (d > 0.2 * d.max()),
        lambda d: d[::-1, ::-1],
        last_is_first,
    ],
)
def test_a_routine_that_disagrees_gives_way_to_dist(fault, rng, tmp_path):
    points = rng.normal(size=(30, 2))
    with pytest.warns(mm.MDMRWarning, match="routine registered for Straight disagrees"):
        found = mm.pairwise_distances(points, straight_with(fault))
    np.testing.assert_allclose(found, cdist(points, points))


def test_a_routine_is_checked_in_every_tile(rng, tmp_path):
    points = rng.normal(size=(30, 2))
    with pytest.warns(mm.MDMRWarning, match="disagrees"):
        found = mm.pairwise_distances(
            points, straight_with(np.square), checkpoint=tmp_path, n_jobs=1
        )
    np.testing.assert_allclose(found, cdist(points, points))


def test_a_routine_in_single_precision_is_kept(rng):
    points = rng.normal(size=(30, 2))
    found = mm.pairwise_distances(points, straight_with(np.float32))
    assert np.array_equal(found, cdist(points, points).astype(np.float32))


def test_one_space_under_several_names(matrices):
    space = SPDMatrices(4)
    named = {m.__name__: space.equip_with_metric(m) for m in (SPDAffineMetric, SPDEuclideanMetric)}
    with pytest.warns(mm.MDMRWarning, match="same object.*new space for each metric"):
        mm.compare_geometries(matrices, GROUP, geometries=named)
    with pytest.warns(mm.MDMRWarning, match="same object"):
        mm.power_analysis(lambda rng: (matrices, GROUP), [{}], geometries=named, replicates=2)
    with pytest.raises(ValueError, match="new space for each metric"):
        mm.compare_geometries(matrices, GROUP, geometries=named.values())


def test_functions_that_share_their_last_parameter(matrices):
    named = {p: lambda a, b: np.sum(abs(a - b) ** p) ** (1 / p) for p in (1, 2)}  # noqa: B023
    with pytest.warns(mm.MDMRWarning, match="'1' and '2' give the same distances"):
        mm.compare_geometries(matrices, GROUP, geometries=named)
    with pytest.warns(mm.MDMRWarning, match="'1' and '2' give the same distances"):
        mm.power_analysis(lambda rng: (matrices, GROUP), [{}], geometries=named, replicates=2)


def sphere_with(dist):
    return Hypersphere(2, equip=False).equip_with_metric(
        type("Mine", (HypersphereMetric,), {"dist": dist})
    )


def test_maps_that_belong_to_another_distance(rng):
    points = rng.normal(size=(20, 3)) + np.array([0, 0, 2])
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    chordal = sphere_with(lambda self, a, b: np.linalg.norm(a - b, axis=-1))
    with pytest.raises(ValueError, match="exp and log of Mine on Hypersphere belong to another"):
        mm.geodesic_effect(points, GROUP, geometry=chordal)
    degrees = sphere_with(lambda self, a, b: np.degrees(HypersphereMetric.dist(self, a, b)))
    radians = mm.geodesic_effect(points, GROUP, geometry="sphere").length
    assert mm.geodesic_effect(points, GROUP, geometry=degrees).length == pytest.approx(
        np.degrees(radians)
    )


def test_parameters_that_geomstats_ignores(matrices):
    def off_log(beta):
        return FullRankCorrelationMatrices(4, equip=False).equip_with_metric(
            OffLogMetric, beta=beta
        )

    with pytest.warns(mm.MDMRWarning, match="ignores a negative beta"):
        found = mm.pairwise_distances(matrices, off_log(-0.1))
    np.testing.assert_allclose(found, mm.pairwise_distances(matrices, off_log(0.0)))
    assert found[0, 1] == pytest.approx(off_log(-0.1).metric.dist(*matrices[:2]))

    image = SPDMatrices(4, equip=False).equip_with_metric(SPDEuclideanMetric)
    image.metric = ScalarProductMetric(image, (-0.5) ** -2)
    space = SPDMatrices(4, equip=False).equip_with_metric(SPDPowerMetric, image_space=image)
    assert mm.mdmr(matrices, GROUP, geometry=space).geometry.endswith("power +0.5")


def test_a_distance_that_merges_points_fails_the_check(rng):
    report = mm.check_geometry(lambda a, b: abs(a - b)[0], [[0, 1], [0, 2], [1, 1]])
    assert report.table.detail[~report.table.passed].tolist() == [
        "d(0, 1) = 0, yet the points differ (1 of 3 pairs)"
    ]
    assert mm.check_geometry("euclidean", [[0, 1], [0, 1], [1, 1]])


def test_a_metric_typed_at_a_prompt():
    names = {}
    exec("class Gap:\n    dist = squared_dist = lambda self, a, b: abs(a - b)", names)
    assert mm.pairwise_distances([1, 4], names["Gap"]())[0, 1] == 3


def test_a_lambda_on_the_multiprocessing_backend(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "WORTH_WORKERS", -1)
    x = np.arange(12.0)
    with joblib.parallel_config(backend="multiprocessing"):
        found = mm.pairwise_distances(x, lambda a, b: abs(a - b), checkpoint=tmp_path, n_jobs=2)
    np.testing.assert_array_equal(found, abs(x[:, None] - x))
