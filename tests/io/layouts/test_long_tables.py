"""Landmarks that are listed one a row."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import manifold_mdmr as mm

SHAPES = np.random.default_rng(0).normal(size=(5, 4, 3))
NAMES = ["apex", "bregma", "inion", "nasion"]


def listed(marks=NAMES, axes="xyz"):
    table = pd.DataFrame(SHAPES[..., : len(axes)].reshape(20, -1), columns=list(axes))
    return table.assign(
        mark=[*marks] * 5, specimen=np.repeat([*"abcde"], 4), sex=[*"f" * 8, *"m" * 12]
    )


def read(table, geometry="kendall-shape", **options):
    table.to_csv("t.csv", index=False)
    return mm.io.read_study("t.csv", geometry=geometry, **options)


@pytest.mark.filterwarnings("ignore:.*matched by their labels")
@settings(max_examples=15)
@given(
    st.permutations(range(4, 20)),
    st.sampled_from([NAMES, [1, 2, 9, 10]]),
    st.sampled_from(["xy", "XYZ", ["x (mm)", "y (mm)"]]),
)
def test_rows_in_any_order_give_the_specimens_back(order, marks, axes):
    study = read(listed(marks, axes).iloc[[0, 1, 2, 3, *order]])
    people = study.participants
    np.testing.assert_array_equal(study.points[people.index.argsort()], SHAPES[..., : len(axes)])
    assert "".join(people.sort_index()["sex"]) == "ffmmm"


def test_a_missing_row_is_a_missing_landmark():
    with pytest.raises(ValueError, match="'b' has the landmark 'inion' missing"):
        read(listed().drop(6))
    with pytest.warns(mm.MDMRWarning, match="'inion', lacking in 'b'"):
        study = read(listed().drop(6), incomplete="drop-landmarks")
    np.testing.assert_array_equal(study.points, SHAPES[:, [0, 1, 3]])


def test_curves_keep_their_own_lengths():
    curves = read(listed(range(4)).drop(7), "curve-srv").points
    np.testing.assert_array_equal(curves[1], SHAPES[1, :3])


def test_two_digitisings_are_not_one_specimen():
    with pytest.raises(ValueError, match="id of its own"):
        read(pd.concat([listed().assign(trial=k) for k in (1, 2)]))


def test_a_row_is_never_cut_into_landmarks():
    with pytest.raises(ValueError, match="id_column="):
        read(listed([1, 2, 3, 4]).drop(columns=["specimen", "sex"]), dimensions=2)
