import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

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
