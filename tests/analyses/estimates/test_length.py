import numpy as np
import pytest

import manifold_mdmr as mm


def effect(y, formula, data, **options):
    return mm.geodesic_effect(y, formula, data, **{"geometry": "euclidean", "term": "g"} | options)


def squared_error(*groups):
    """The summed variances of the groups' means."""
    return sum(rows.var(axis=0, ddof=1).sum() / len(rows) for rows in groups)


def test_two_groups_lose_the_squared_error_of_their_difference(rng):
    g = np.arange(30) < 10
    y = rng.normal(size=(30, 50)) * (1 + g[:, None]) + g[:, None]
    pooled = (10 * y[g].var(axis=0) + 20 * y[~g].var(axis=0)).sum() / 28 * (1 / 10 + 1 / 20)
    for robust, noise in [(False, pooled), (True, squared_error(y[g], y[~g]))]:
        found = effect(y, "g", {"g": g}, robust=robust)
        assert found.corrected_length**2 == pytest.approx(found.length**2 - noise)
        assert f"Corrected for noise: {found.corrected_length:.5g}" in repr(found)


@pytest.mark.parametrize(("formula", "clusters"), [("g", "unit"), ("g + (1 | unit)", None)])
def test_clusters_are_the_units(rng, formula, clusters):
    unit = np.arange(40) // 4
    y = rng.normal(size=(40, 20)) + rng.normal(size=(10, 20))[unit] + (unit < 5)[:, None]
    found = effect(y, formula, {"g": unit < 5, "unit": unit}, clusters=clusters)
    noise = squared_error(*y.reshape(2, 5, 4, 20).mean(axis=2))
    assert found.corrected_length**2 == pytest.approx(found.length**2 - noise, rel=1e-5)


@pytest.mark.parametrize("option", ["blocks", "clusters"])
def test_pairs_lose_the_squared_error_of_their_differences(rng, option):
    pair, g = np.divmod(np.arange(24), 2)
    y = rng.normal(size=(24, 20)) + 5 * rng.normal(size=(12, 20))[pair] + g[:, None]
    found = effect(y, "g", {"g": g}, **{option: pair})
    noise = squared_error(y[1::2] - y[::2])
    assert found.corrected_length**2 == pytest.approx(found.length**2 - noise)


@pytest.mark.parametrize("options", [{}, {"method": "geodesic"}])
def test_a_slope_on_a_sphere_of_many_dimensions(rng, options):
    g, centres = np.linspace(0, 0.2, 30), np.zeros((30, 200))
    centres[:, 0], centres[:, 1] = np.cos(g), np.sin(g)
    samples = (mm.sample_around(centres, "sphere", spread=0.4, rng=rng) for _ in range(8))
    found = [effect(y, "g", {"g": g}, geometry="sphere", **options) for y in samples]
    assert np.mean([each.length for each in found]) > 0.3
    assert np.mean([each.corrected_length for each in found]) == pytest.approx(0.2, abs=0.025)


def test_a_lone_cluster_is_refused(rng):
    unit = np.arange(20) // 4
    found = effect(rng.normal(size=(20, 3)), "g", {"g": unit == 0}, clusters=unit)
    with pytest.raises(ValueError, match="single cluster"):
        _ = found.corrected_length
