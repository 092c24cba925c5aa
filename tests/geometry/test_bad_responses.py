"""Points and distance matrices that have misled users of other tools."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from geomstats.geometry.euclidean import Euclidean
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.product_manifold import ProductManifold
from geomstats.geometry.spd_matrices import SPDMatrices
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from geomstats.geometry.stiefel import Stiefel
from scipy.spatial.distance import cdist, squareform
from scipy.spatial.transform import Rotation

import manifold_mdmr as mm

IDS, GROUPS = list("uvwxyz"), list("aabbcc")
SPD = ["spd-affine", "spd-log-euclidean", "spd-bures-wasserstein", "correlation-off-log"]


@pytest.fixture
def matrices(rng):
    return np.array([np.corrcoef(rng.normal(size=(5, 30))) for _ in IDS])


@pytest.fixture
def line():
    y = np.array([0.0, 1, 10, 11, 2, 3])
    return abs(y[:, None] - y)


def refused(response, geometry, message):
    with pytest.raises(ValueError, match=message):
        mm.mdmr(response, GROUPS, geometry=geometry, ids=IDS)


@pytest.mark.parametrize("geometry", [*SPD, "upper-euclidean", "euclidean", lambda a, b: 0])
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("entry", [(0, 1), (2, 2)])
def test_nan_and_infinity(matrices, geometry, value, entry):
    matrices[3][entry] = value
    refused(matrices, geometry, "Sample 'x' has (NaN|an infinite)")


def test_a_lost_region_is_named(matrices):
    matrices[1, 2, :] = matrices[1, :, 2] = np.nan
    refused(matrices, "spd-affine", "Sample 'v' .* region 2")
    with pytest.raises(ValueError, match="region 'C'"):
        mm.connectivity.Cohort(matrices, regions=list("ABCDE"))


def test_masked_values_are_missing(line):
    refused(np.ma.masked_equal(line, 10), "euclidean", "Sample 'u' has NaN")


@pytest.mark.parametrize("geometry", SPD)
@pytest.mark.parametrize("diagonal", [0, np.inf, np.arctanh(0.9999), np.arctanh(1 - 2**-52)])
def test_fisher_z(matrices, geometry, diagonal):
    z = np.where(np.eye(5, dtype=bool), diagonal, np.arctanh(matrices * (1 - np.eye(5))))
    refused(z, geometry, "tanh.*unit diagonal")


@pytest.mark.parametrize("geometry", SPD)
@pytest.mark.parametrize(
    "stored", [np.float64, np.float32, lambda m: m.round(4), lambda m: m.round(6)]
)
def test_singular_matrices(matrices, geometry, stored, rng):
    for _ in range(15):  # Rounding leaves half of these positive definite.
        matrices[4] = np.corrcoef(rng.normal(size=(5, 5)))
        refused(
            stored(matrices), geometry, "Sample 'y' is singular.*smallest eigenvalue.*shrinkage"
        )


@pytest.mark.parametrize("geometry", SPD)
def test_indefinite_matrices(matrices, geometry):
    matrices[0] = np.diag([1, 1, -1, 1, 1])
    refused(matrices, geometry, "Sample 'u' is indefinite.*eigenvalue is -1.*shrinkage")


def test_factors_of_a_product_are_checked_too():
    points = np.tile([1.0, 0, 1, 0, 0, 1], (6, 1))
    points[2, 2:] = 1
    refused(points, ProductManifold([Hypersphere(1), SPDMatrices(2)]), "Sample 'w' is singular")


@pytest.mark.parametrize("scale", [1, 1e-26])
@pytest.mark.parametrize("geometry", ["spd-affine", "upper-euclidean"])
def test_asymmetry(matrices, scale, geometry):
    expected = mm.pairwise_distances(matrices * scale, geometry)
    matrices[2, 0, 1] += 1e-9
    np.testing.assert_allclose(
        mm.pairwise_distances(matrices * scale, geometry), expected, rtol=1e-7
    )
    matrices[2, 0, 1] += 0.01
    refused(matrices * scale, geometry, r"Sample 'w' is not symmetric: entry \[0, 1\]")


@pytest.mark.parametrize("stored", [np.float32, lambda m: m.round(4), lambda m: m.round(6)])
def test_low_precision_is_accepted(matrices, stored, rng):
    rotations = Rotation.from_rotvec(rng.normal(size=(6, 3)) / 3).as_matrix()
    for points, geometry in [
        (matrices, "spd-affine"),
        (matrices, "correlation-off-log"),
        (rotations[:, 0], Hypersphere(2)),
        (rotations, SpecialOrthogonal(3)),
        (
            scipy.linalg.expm(np.triu(matrices[:2], 1) - np.tril(matrices[:2], -1))[:, :, :2],
            Stiefel(5, 2),
        ),
    ]:
        found = mm.pairwise_distances(stored(points), geometry)
        assert found.dtype == np.float64
        np.testing.assert_allclose(found, mm.pairwise_distances(points, geometry), rtol=1e-3)


def test_points_off_the_space(matrices, rng):
    refused(rng.normal(size=(6, 3)), "sphere", "Sample 'u' has length")
    refused(np.eye(6), Hypersphere(2), r"shape \(3,\)")
    refused(matrices, SPDMatrices(3), r"shape \(3, 3\)")
    refused(2 * matrices, "correlation-off-log", "Sample 'u' is not a correlation matrix")
    refused([np.diag([1, 1, -1])] * 6, SpecialOrthogonal(3), "Sample 'u' does not belong")
    refused([*matrices[:5], np.eye(4)], "spd-affine", "Samples 'u' and 'z' have different shapes")
    refused(np.ones((6, 2)) * 1j, Euclidean(2), "complex")
    refused([1, 2, None, 4, 5, 6], "euclidean", "Sample 'w' must hold numbers")
    refused(np.ones((6, 4, 2)), "kendall-shape", "Sample 'u' has all its landmarks in one place")
    refused([np.eye(3)] * 6, "upper-correlation", "Sample 'u' has the same value")


def test_samples_on_the_last_axis(matrices):
    for points, geometry in [
        (matrices, "spd-affine"),
        (matrices, SPDMatrices(5)),
        (matrices[:5], "spd-affine"),
        (np.eye(3)[[0, 1, 2, 0, 1, 2]], "sphere"),
    ]:
        with pytest.raises(ValueError, match="last axis"):
            mm.pairwise_distances(np.moveaxis(points, 0, -1), geometry)
    for ids in (None, IDS):
        with pytest.raises(ValueError, match="last axis"):
            mm.mdmr(np.moveaxis(matrices, 0, -1), GROUPS, geometry="euclidean", ids=ids)


def test_labelled_matrices_in_different_orders(matrices):
    frames = [pd.DataFrame(m, list("ABCDE"), list("ABCDE")) for m in matrices]
    frames[2] = frames[2].iloc[::-1, ::-1]
    with pytest.raises(ValueError, match="Samples 0 and 2 have different labels"):
        mm.pairwise_distances(frames, "spd-affine")


def test_smallest_cases(matrices):
    assert mm.pairwise_distances([[[1]], [[np.e]]], "spd-affine")[0, 1] == pytest.approx(
        1, rel=1e-14
    )
    for geometry in [*SPD, "upper-correlation", "kendall-shape"]:
        assert mm.pairwise_distances(matrices[[0, 1, 0]], geometry)[0, 2] == 0
        assert mm.pairwise_distances(matrices[:1], geometry).tolist() == [[0]]


def test_inputs_are_left_alone(matrices, line):
    matrices[0, 0, 1] += 1e-12
    line[0, 1] += 1e-12
    for response, geometry in [(matrices, "spd-affine"), (line, "precomputed")]:
        before = response.copy()
        mm.mdmr(response, GROUPS, geometry=geometry)
        assert np.array_equal(response, before)
        assert response.flags.writeable


def test_euclidean_distances_between_near_points_far_from_the_origin(rng):
    points = rng.normal(size=(300, 40)) + 1e6
    points[150:] = points[:150] + 1e-7 * rng.normal(size=(150, 40))
    np.testing.assert_allclose(
        mm.pairwise_distances(points, "euclidean"), cdist(points, points), rtol=1e-11
    )


def test_a_distance_matrix_given_as_points_warns(line):
    with pytest.warns(mm.MDMRWarning, match="precomputed"):
        mm.mdmr(line, GROUPS, geometry="euclidean")


def test_every_form_of_distance_matrix(line):
    class LikeScikitBio:
        ids = tuple(IDS)

        def redundant_form(self):
            return line

    table = pd.DataFrame({"g": GROUPS}, IDS).iloc[::-1]
    labelled = pd.DataFrame(line, IDS, IDS)
    rounded = line + 1e-10 * np.triu(line)
    for response in (
        labelled,
        labelled[list("zuyvxw")],
        labelled.reset_index(drop=True),
        LikeScikitBio(),
    ):
        assert mm.mdmr(response, "g", table, geometry="precomputed").table.F["g"] == pytest.approx(
            112
        )
    for response in (line, line.tolist(), squareform(line), rounded, pd.DataFrame(line)):
        assert mm.mdmr(response, GROUPS, geometry="precomputed").table.F["group"] == pytest.approx(
            112
        )


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, 9.5])
def test_bad_entries_name_the_pair(line, value):
    line[1, 2] = value
    refused(line, "precomputed", "Samples 'v' and 'w'")


def test_bad_distance_matrices(line):
    refused(np.exp(-line), "precomputed", "'u' and 'u'.*similarity")
    refused(np.tril(line), "precomputed", "one way")
    refused(np.zeros((6, 6)), "precomputed", "nothing varies")
    refused(np.ones(7), "precomputed", "condensed")
    refused(line[:, :4], "precomputed", "square")
    refused(pd.DataFrame(line, IDS, list("uvwxyq")), "precomputed", "same ids.*'q'")


@pytest.mark.parametrize("scale", [1e-13, 0.1, 1, 3e7])
@pytest.mark.parametrize("permutations", [999, 5000])
@pytest.mark.parametrize("scheme", ["dekker", "freedman-lane"])
def test_equidistant_points_give_p_of_one(scale, permutations, scheme):
    distances = scale * (1 - np.eye(10))
    result = mm.mdmr(
        distances,
        list("aaabbbcccc"),
        geometry="precomputed",
        permutations=permutations,
        scheme=scheme,
    )
    assert result.table.p["group"] == 1
