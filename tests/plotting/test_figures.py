import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import manifold_mdmr as mm


@pytest.fixture(autouse=True)
def leave_no_trace():
    settings = dict(plt.rcParams)
    yield
    plt.close("all")
    assert dict(plt.rcParams) == settings


@pytest.fixture
def table(rng):
    cells = pd.DataFrame(
        itertools.product([2, 3], [-1.0, 0, 1], [1, 0], "xy"), columns=["b", "m", "r", "geometry"]
    )
    return cells.assign(power=rng.uniform(size=len(cells)), low=0, high=1)


def test_the_grid_has_m_down_and_b_across(table):
    axes = np.reshape(mm.plotting.power_grid(table).axes, (3, 2))
    expected = table.query("b == 3 and m == 1 and geometry == 'y'").sort_values("r")
    np.testing.assert_array_equal(axes[2, 1].lines[1].get_xydata(), expected[["r", "power"]])
    assert (axes[0, 1].get_title(), axes[2, 0].get_ylabel()) == ("b = 3", "m = 1\nPower")


def test_a_hidden_parameter_is_never_mixed_into_a_line(table):
    with pytest.raises(ValueError, match="Select one value"):
        mm.plotting.power_grid(pd.concat([table.assign(n=1), table.assign(n=2)]))


def test_the_four_steps_of_a_subject(example):
    figure, axes = plt.subplots(1, 4)
    assert (
        mm.plotting.simulated_subject(example, s=0, regions=[1, 2, 8, 9], rng=0, ax=axes) is figure
    )
    real, implanted, noisy, normalised = (ax.images[0].get_array().data for ax in axes)
    assert np.isclose(example.matrices, real).all(axis=(1, 2)).any()
    assert implanted[1, 2] == pytest.approx(np.tanh(-0.55))
    np.testing.assert_allclose(
        normalised, noisy / np.sqrt(np.outer(noisy.diagonal(), noisy.diagonal()))
    )


@pytest.fixture
def fit(rng):
    data = pd.DataFrame({"g": list("ba") * 10, "x": rng.normal(size=20)})
    y = rng.normal(size=(20, 2)) + np.outer(data.x, [5, 0])
    return y, data, mm.mdmr(y, "g + x", data, geometry="euclidean", rng=0)


def test_ordination_keeps_planar_distances_and_removes_covariates(fit):
    y, data, result = fit
    np.testing.assert_allclose(
        pdist(mm.plotting.ordination(result, "x").collections[0].get_offsets()), pdist(y)
    )
    ax = mm.plotting.ordination(result, "g", adjust=True)
    residuals = y - np.polyval(np.polyfit(data.x, y, 1), data[["x"]].to_numpy())
    assert ax.collections[0].get_label() == "a"
    np.testing.assert_allclose(pdist(ax.collections[0].get_offsets()), pdist(residuals[1::2]))


def test_the_distance_matrix_is_ordered_by_group(fit):
    _, ax = plt.subplots()
    assert mm.plotting.distance_matrix(fit[2], "g", ax=ax) is ax
    np.testing.assert_allclose(
        ax.images[0].get_array().data[:10, :10], fit[2].distances[1::2, 1::2]
    )


def test_the_null_distribution_marks_the_observed_f(fit):
    ax = mm.plotting.null_distribution(fit[2], "x")
    assert ax.lines[0].get_xdata()[0] == pytest.approx(fit[2].table.F["x"])
    assert sum(bar.get_height() for bar in ax.patches) == 999


def test_labels_stay_with_their_values(fit):
    y, data, _ = fit
    result = mm.scan({"$noise^": y[:, 1], "signal": y[:, 0]}, "x", data, geometry="euclidean")
    ax = mm.plotting.scan(result)
    ax.figure.draw_without_rendering()
    assert ax.get_yticklabels()[0].get_text() == "signal"
    assert ax.collections[2].get_offsets()[0, 0] == result.table.p_adjusted["signal"]
    spread = mm.dispersion_test(y, data.g, geometry="euclidean")
    ax = mm.plotting.dispersion(spread)
    np.testing.assert_allclose(ax.collections[0].get_offsets()[:, 1], spread.samples.distance[1::2])
