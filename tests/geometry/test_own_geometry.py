"""Users' metrics and functions, the registry, and check_geometry."""

import threading

import numpy as np
import pytest
from geomstats.geometry.euclidean import Euclidean
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.riemannian_metric import RiemannianMetric
from geomstats.geometry.scalar_product_metric import ScalarProductMetric
from geomstats.geometry.spd_matrices import SPDAffineMetric, SPDMatrices
from scipy.spatial.distance import cdist

import manifold_mdmr as mm
from manifold_mdmr.distances import pair_by_pair


def metric_with(dist, dim=3):
    return type("Mine", (RiemannianMetric,), {"dist": lambda self, a, b: dist(a, b)})(
        Euclidean(dim)
    )


def taxicab(a, b):
    return np.abs(a - b).sum(axis=-1)


def in_place(a, b):
    a -= b
    return np.abs(a).sum()


@pytest.mark.parametrize("dim", [3, 5, 7])
@pytest.mark.parametrize(
    "dist",
    [
        taxicab,
        in_place,
        lambda a, b: np.abs(a - b).sum(),
        lambda a, b: sum(abs(x - y) for x, y in zip(a, b, strict=True)),
        lambda a, b: np.abs(a - b).sum(axis=0),
        lambda a, b: taxicab(a, b) * (np.ndim(b) if np.size(b) > 40 else 1),
    ],
)
def test_a_dist_for_one_pair_is_never_trusted_with_a_batch(dist, dim, rng):
    points = rng.normal(size=(20, dim))
    expected = cdist(points, points, "cityblock")
    np.testing.assert_allclose(mm.pairwise_distances(points, metric_with(dist, dim)), expected)


def test_batches_are_used_where_they_work(rng):
    calls = []
    mm.pairwise_distances(
        rng.normal(size=(60, 3)), metric_with(lambda a, b: calls.append(1) or taxicab(a, b))
    )
    assert len(calls) < 5 * 60


def test_functions_take_objects_and_ragged_points():
    assert mm.pairwise_distances(["a", "abc"], lambda a, b: abs(len(a) - len(b)))[0, 1] == 2
    assert mm.pairwise_distances([[1], [1, 2, 3]], lambda a, b: abs(len(a) - len(b)))[0, 1] == 2


@pytest.mark.parametrize("value", [np.nan, np.inf, -1.0, 4e-16 - 4.4j, None, [1, 2]])
def test_a_bad_distance_names_the_pair(value):
    def dist(a, b):
        return value if {a, b} == {2, 5} else abs(a - b)

    with pytest.raises(ValueError, match="Samples 'c' and 'f'"):
        mm.mdmr(np.arange(8), list("aaaabbbb"), geometry=dist, ids=list("abcdefgh"))


def test_an_exception_names_the_pair_and_keeps_its_cause():
    with pytest.raises(ValueError, match=r"Samples 0 and 1 .*ZeroDivisionError") as caught:
        mm.pairwise_distances([1, 2], lambda a, b: 1 / 0)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_what_is_no_distance_is_refused():
    with pytest.raises(ValueError, match="from itself"):
        mm.pairwise_distances([1, 2, 4], lambda a, b: np.exp(-abs(a - b)))
    with pytest.raises(ValueError, match="one way"):
        mm.pairwise_distances([1, 2, 4], lambda a, b: max(a - b, 0))


def test_slight_asymmetry_is_averaged_with_a_warning():
    with pytest.warns(mm.MDMRWarning, match="mean of both directions"):
        found = mm.pairwise_distances([0, 1, 3], lambda a, b: abs(a - b) + 0.02 * (a - b))
    np.testing.assert_allclose(found, [[0, 1, 3], [1, 0, 2], [3, 2, 0]])


@pytest.mark.parametrize("picklable", [True, False])
def test_workers_give_the_same_distances(picklable, rng, monkeypatch):
    monkeypatch.setattr(pair_by_pair, "WORTH_WORKERS", -1)
    monkeypatch.setattr(pair_by_pair, "_TIMED_FOR", 0)
    extra = None if picklable else threading.Lock()
    points = rng.normal(size=(12, 3))
    found = mm.pairwise_distances(points, lambda a, b: (extra, np.abs(a - b).sum())[1], n_jobs=2)
    np.testing.assert_allclose(found, cdist(points, points, "cityblock"))


def test_progress_shows_only_when_asked(rng, capsys):
    mm.pairwise_distances(rng.normal(size=(5, 2)), taxicab)
    assert capsys.readouterr().err == ""
    mm.pairwise_distances(rng.normal(size=(5, 2)), taxicab, progress=True)
    assert "10/10" in capsys.readouterr().err


def test_no_shortcut_for_a_subclass_or_an_altered_instance():
    class Doubled(SPDAffineMetric):
        def squared_dist(self, a, b):
            return 4 * super().squared_dist(a, b)

    points = [np.eye(2), np.diag([np.e, 1])]
    assert mm.pairwise_distances(points, Doubled(SPDMatrices(2)))[0, 1] == pytest.approx(2)
    altered = SPDMatrices(2).metric
    altered.squared_dist = lambda a, b: np.sum((a - b) ** 2)
    assert mm.pairwise_distances(points, altered)[0, 1] == pytest.approx(np.e - 1)


def test_no_shortcut_once_a_part_of_the_metric_has_changed():
    points = np.array([[1.0, 0], [0.6, 0.8]])
    sphere = Hypersphere(1)
    stretched = ScalarProductMetric(sphere, 4.0)
    stretched.scale = 9.0
    with pytest.warns(mm.MDMRWarning, match="ignores a change to the scale"):
        assert mm.pairwise_distances(points, stretched)[0, 1] == pytest.approx(
            stretched.dist(*points)
        )
    from geomstats.geometry.euclidean import EuclideanMetric

    sphere.embedding_space.equip_with_metric(EuclideanMetric, metric_matrix=np.diag([1.0, 4.0]))
    assert mm.pairwise_distances(points, sphere)[0, 1] == pytest.approx(sphere.metric.dist(*points))


def test_a_registered_routine_serves_its_class_alone(rng):
    metric, served = metric_with(taxicab), []

    @mm.register_pairwise(type(metric))
    def routine(metric, points):
        served.append(metric)
        return cdist(points, points, "cityblock") if len(points) > 2 else NotImplemented

    points = rng.normal(size=(4, 3))
    child = type("Child", (type(metric),), {})(Euclidean(3))
    np.testing.assert_allclose(
        mm.pairwise_distances(points, metric), mm.pairwise_distances(points, child)
    )
    assert served == [metric]
    assert mm.pairwise_distances(points[:2], metric)[0, 1] == taxicab(*points[:2])


def test_a_registered_routine_is_checked(rng):
    metric = metric_with(taxicab)
    mm.register_pairwise(type(metric))(lambda metric, points: -cdist(points, points))
    with pytest.raises(ValueError, match="Samples 0 and 1"):
        mm.pairwise_distances(rng.normal(size=(4, 3)), metric)
    with pytest.raises(TypeError, match="metric's class"):
        mm.register_pairwise(Euclidean)


@pytest.mark.parametrize(
    ("dist", "failed"),
    [
        (taxicab, []),
        (lambda a, b: np.abs(a - b).sum(), []),
        (lambda a, b: taxicab(a, b) + 1, ["self-distance"]),
        (lambda a, b: taxicab(a, b) + (a - b)[..., 0] / 2, ["symmetry"]),
        (lambda a, b: taxicab(a, b) ** 2, ["triangle inequality"]),
        (lambda a, b: taxicab(a, b) * np.ndim(b), ["batches"]),
        (lambda a, b: np.nan, ["valid values"]),
    ],
)
def test_check_geometry_finds_each_fault(dist, failed, rng):
    report = mm.check_geometry(metric_with(dist), rng.normal(size=(8, 3)))
    assert list(report.table.index[~report.table["passed"]]) == failed
    assert bool(report) == report.passed == (not failed)


def test_check_geometry_tests_a_fast_path(rng):
    metric = metric_with(taxicab)
    mm.register_pairwise(type(metric))(lambda metric, points: cdist(points, points))
    assert "FAIL  fast path" in repr(mm.check_geometry(metric, rng.normal(size=(8, 3))))


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        ("spd-afine", "'spd-affine'"),
        (SPDMatrices, "instance"),
        (SPDMatrices(2, equip=False), "no metric"),
        (None, "must be"),
    ],
)
def test_what_is_no_geometry_is_refused(geometry, message):
    with pytest.raises(ValueError, match=message):
        mm.pairwise_distances([np.eye(2)] * 2, geometry)


class Cylinder:
    """It lies in space, and has no geomstats space to project its vectors."""

    def dist(self, a, b):
        return np.linalg.norm(self.log(a, b))

    def log(self, point, base):
        turn = np.angle(complex(*point[:2]) / complex(*base[:2]))
        return np.array([-turn * base[1], turn * base[0], point[2] - base[2]])

    def exp(self, vector, base):
        moved = complex(*base[:2]) * np.exp(1j * (vector[1] * base[0] - vector[0] * base[1]))
        return np.array([moved.real, moved.imag, base[2] + vector[2]])

    def squared_norm(self, vector, base):
        return vector @ vector


def test_samples_on_an_embedded_manifold_of_ones_own():
    centre = np.array([0.6, 0.8, 0])
    points = mm.sample_around([centre] * 2000, Cylinder(), spread=0.3, rng=0)
    squared = [Cylinder().dist(point, centre) ** 2 for point in points]
    assert np.sqrt(np.mean(squared)) == pytest.approx(0.3, rel=0.04)

    class Taller(Cylinder):
        def dist(self, a, b):
            return np.linalg.norm(self.log(a, b) * [1, 1, 3])

    with pytest.raises(ValueError, match="belong to another distance"):
        mm.sample_around([centre] * 20, Taller(), spread=0.3, rng=0)
