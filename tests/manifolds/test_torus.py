import numpy as np
import pytest

import manifold_mdmr as mm


@pytest.mark.parametrize("shape", [(12,), (12, 1), (12, 3)])
def test_the_distance_is_that_of_the_phases(shape, rng):
    angles = rng.uniform(-2 * np.pi, 2 * np.pi, shape)
    phases = np.exp(1j * angles.reshape(12, -1))
    expected = np.linalg.norm(np.angle(phases[:, None] / phases), axis=2)
    np.testing.assert_allclose(mm.pairwise_distances(angles, "torus"), expected, atol=1e-14)
    assert mm.check_geometry("torus", angles)


def test_an_effect_across_the_seam():
    effect = mm.geodesic_effect([2.9, 3.0, 3.1, -3.1, -3.0, -2.9], list("aaabbb"), geometry="torus")
    np.testing.assert_allclose(effect.fitted, [3, -3])
    assert effect.tangent_vector == pytest.approx(2 * np.pi - 6)


def test_degrees_are_pointed_out():
    with pytest.warns(mm.MDMRWarning, match="np.radians"):
        mm.pairwise_distances([10, 200, 350], "torus")
