"""Valid points that are plainly damaged get a note. Every other warning is an error in these tests."""

import numpy as np
import pytest
from geomstats.datasets.utils import load_hands
from geomstats.geometry.euclidean import Euclidean
from geomstats.geometry.landmarks import Landmarks
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import manifold_mdmr as mm

IDS, GROUP = [f"s{k}" for k in range(20)], ["a", "b"] * 10


def note(points, geometry, pattern, **options):
    with pytest.warns(mm.MDMRWarning, match=pattern):
        return mm.mdmr(points, GROUP, geometry=geometry, ids=IDS, permutations=19, **options)


def symmetric(a):
    return np.triu(a, 1) + np.triu(a, 1).swapaxes(1, 2)


@pytest.fixture
def matrices(rng):
    return np.array([np.corrcoef(rng.normal(size=(7, 60))) for _ in IDS])


def specimens(rng, dimensions, low=100):
    return rng.uniform(low, 900, (9, dimensions)) + 8 * rng.normal(size=(20, 9, dimensions))


@pytest.mark.parametrize("geometry", ["spd-log-euclidean", "upper-correlation", "euclidean"])
@pytest.mark.parametrize("region", [0, 3, 6])
def test_a_region_with_no_connection(matrices, geometry, region):
    for k in (4, 9):
        matrices[k, region] = matrices[k, :, region] = np.eye(7)[region]
    note(
        1e-20 * matrices,
        geometry,
        f"Samples 's4', 's9' have no connection at all in region {region}",
    )


def test_a_lost_region_has_its_name_and_may_be_lost_in_everyone(matrices):
    matrices[:, 2] = matrices[:, :, 2] = np.eye(7)[2]
    with pytest.warns(mm.MDMRWarning, match="10 more have no connection at all in region 'C'"):
        mm.pairwise_distances(
            mm.connectivity.Cohort(matrices, regions=list("ABCDEFG")), "spd-affine"
        )


def test_an_isolated_node_of_a_thresholded_network(rng):
    networks = symmetric(rng.poisson(1, (20, 30, 30)))
    networks[7, 5] = networks[7, :, 5] = 0
    note(networks, "upper-euclidean", "Sample 's7' has no connection at all in region 5")


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("code", [0, -1, -999, 9999])
@pytest.mark.parametrize("stored", [np.round, lambda x: x - 500])
def test_a_placeholder_for_a_landmark(rng, dimensions, code, stored):
    shapes = stored(specimens(rng, dimensions))
    shapes[11, 4] = code
    for geometry in ("kendall-shape", "euclidean", Landmarks(Euclidean(dimensions), 9)):
        note(shapes, geometry, f"Sample 's11' has {code} for landmark 4")


def test_a_placeholder_for_a_coordinate(rng):
    y = rng.normal(size=(20, 4))
    y[3, 1] = -999
    note(y, "euclidean", "Sample 's3' has -999")


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("mirrored", [[0], [5, 6, 13], list(range(0, 18, 2))])
def test_mirrored_specimens(rng, dimensions, mirrored):
    shapes = specimens(rng, dimensions)
    mended = mm.mdmr(shapes, GROUP, geometry="kendall-shape").table.F
    shapes[mirrored, :, 1] *= -1
    note(shapes, "kendall-shape", ", ".join(repr(IDS[k]) for k in mirrored) + " .* mirror image")
    shapes[mirrored, :, 0] *= -1  # The advice, on another coordinate.
    np.testing.assert_allclose(mm.mdmr(shapes, GROUP, geometry="kendall-shape").table.F, mended)


def test_copies(matrices, rng):
    rows, pattern = [*range(18), 2, 6], "identical in every digit: 's2' = 's18', 's6' = 's19'"
    note(matrices[rows], "spd-affine", pattern)
    note(matrices[rows].round(2), "upper-euclidean", pattern)
    note(specimens(rng, 2).round()[rows], "kendall-shape", pattern)
    note(rng.normal(size=(18, 3)).round(4)[rows], "euclidean", pattern)
    note(pdist(rng.normal(size=(18, 30))[rows]), "precomputed", pattern)
    with pytest.warns(mm.MDMRWarning, match="identical in every digit: 7 = 1100"):
        mm.mdmr(
            rng.normal(size=(1100, 3))[[*range(1100), 7]], np.arange(1101) % 2, geometry="euclidean"
        )


def test_quaternions_on_a_sphere(rng):
    turns = Rotation.from_rotvec(0.2 * rng.normal(size=(20, 3))).as_quat()
    mm.pairwise_distances(turns, "sphere")
    note(turns * rng.choice([-1, 1], (20, 1)), "sphere", "quaternions")


def shares(rng, n):
    counts = rng.multinomial(rng.integers(8, 20, n), [0.2, 0.3, 0.5])
    return counts / counts.sum(axis=1, keepdims=True)


SQUARE = np.array([[-3, -3], [3, -3], [3, 3], [-3, 3], [0, 0]])
CLEAN = {
    "ratings": (lambda rng, n: rng.integers(1, 6, (n, 4)), "euclidean"),
    "presence": (lambda rng, n: rng.random((n, 10)) < 0.2, "euclidean"),
    "logs of counts": (lambda rng, n: np.log1p(rng.poisson(2, (n, 3))), "euclidean"),
    "one count": (lambda rng, n: np.log(rng.integers(1, 60, (n, 1))) * [1, 2.5, 0.3], "euclidean"),
    "one decimal": (lambda rng, n: rng.normal(size=(n, 2)).round(1), "euclidean"),
    "shares": (shares, "euclidean"),
    "whole degrees": (
        lambda rng, n: Rotation.from_rotvec(
            np.outer(rng.normal(30, 15, n).round(), [0.6, 0, 0.8]), degrees=True
        ).as_matrix(),
        "euclidean",
    ),
    "sparse graphs": (
        lambda rng, n: symmetric(1 * (rng.random((n, 8, 8)) < 0.3)),
        "upper-euclidean",
    ),
    "diagonal": (lambda rng, n: np.eye(6) * rng.lognormal(size=(n, 6, 1)), "spd-log-euclidean"),
    "any triangles": (lambda rng, n: rng.normal(size=(n, 3, 2)), "kendall-shape"),
    "on a grid": (lambda rng, n: SQUARE + rng.integers(-2, 3, (n, 5, 2)), "kendall-shape"),
    "pinned": (
        lambda rng, n: SQUARE + rng.normal(0, 0.2, (n, 5, 2)) * (SQUARE != 0),
        "kendall-shape",
    ),
    "Bray-Curtis": (lambda rng, n: pdist(rng.poisson(1, (n, 4)) + 1, "braycurtis"), "precomputed"),
}


@pytest.mark.parametrize("kind", CLEAN)
def test_clean_and_discrete_data_stay_quiet(kind, rng, recwarn):
    draw, geometry = CLEAN[kind]
    for count in (10, 16, 40, 100) * 3:
        result = mm.mdmr(draw(rng, count), np.arange(count) % 2, geometry=geometry, permutations=1)
        assert not [note for note in result.notes if "spread" not in note]


def test_real_data_stay_quiet(example, nerves, recwarn):
    mm.pairwise_distances(example, "upper-euclidean")
    mm.pairwise_distances(nerves[0], "kendall-shape")
    mm.pairwise_distances(load_hands()[0], "kendall-shape")
    assert not recwarn


@pytest.mark.parametrize("stored", [np.float64, np.float32, lambda x: x + 1e4])
def test_distances_that_are_only_rounding(rng, stored):
    shapes = stored(rng.normal(size=(7, 3)) @ Rotation.random(20, 0).as_matrix())
    for analysis in (mm.mdmr, mm.dispersion_test, mm.pairwise_contrasts):
        with pytest.raises(ValueError, match="only the rounding"):
            analysis(shapes, GROUP, geometry="kendall-shape")


def test_rounding_is_judged_at_the_scale_of_the_points(rng):
    for count in (20, 1200):
        with pytest.raises(ValueError, match="only the rounding"):
            mm.mdmr([0.3, 0.1 + 0.2] * (count // 2), GROUP * (count // 20), geometry="euclidean")
    y = rng.normal(size=(20, 2))
    expected = mm.mdmr(y, GROUP, geometry="euclidean").table.F
    for points in (1e-30 * y, 1 + 1e-10 * y):
        np.testing.assert_allclose(
            mm.mdmr(points, GROUP, geometry="euclidean").table.F, expected, 1e-4
        )


def test_a_distance_that_rounding_took_below_zero():
    distances = np.array([[0, -3e-16, 2], [-3e-16, 0, 2], [2, 2, 0]])
    assert mm.pairwise_distances(distances, "precomputed")[0, 1] == 0
    found = mm.pairwise_distances([0, 1e-20, 2], lambda a, b: abs(a - b) - 3e-16)
    assert found[0, 1] == 0
    with pytest.raises(ValueError, match="Samples 0 and 1 have the distance -3e-16"):
        mm.pairwise_distances(distances * [1, 1, 1e-16] * [[1], [1], [1e-16]], "precomputed")
