"""A note appears where a test misleads, and not elsewhere."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest

import manifold_mdmr as mm


def notes_of(y, design, data=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mm.MDMRWarning)
        return " ".join(
            mm.mdmr(y, design, data, geometry="euclidean", permutations=1, **options).notes
        )


@pytest.mark.parametrize(
    ("sizes", "first", "misleads"),
    [
        ([4] * 20 + [1] * 10, 20, True),
        ([1] * 20 + [4] * 10, 20, True),
        ([3, 4, 5, 6] * 5 + [1, 2] * 4, 20, True),
        ([4] * 15 + [1] * 15, 15, False),
        ([1, 2, 3, 4] * 7, 20, False),
    ],
)
def test_cluster_sizes_that_depend_on_the_term(sizes, first, misleads, rng):
    person = np.repeat(np.arange(len(sizes)), sizes)
    y, group = rng.normal(size=len(person)), person < first
    assert ("sizes depend" in notes_of(y, group, clusters=person)) == misleads
    assert not notes_of(y, group, clusters=person, robust=True)


def test_the_advice_on_cluster_sizes_holds_the_level():
    person = np.repeat(np.arange(30), [4] * 20 + [1] * 10)

    def rate(robust):
        with contextlib.nullcontext() if robust else pytest.warns(mm.MDMRWarning, match="robust"):
            return mm.power_analysis(
                lambda dim, rng: (rng.normal(size=(90, dim)), person < 20),
                {"dim": 20},
                geometries="euclidean",
                replicates=150,
                permutations=39,
                clusters=person,
                robust=robust,
                rng=0,
                n_jobs=1,
            ).power.item()

    assert rate(True) < 0.1 < 0.3 < rate(False)


@pytest.mark.parametrize("formula", ["a / b / c", "a * b * c"])
def test_spread_with_two_samples_a_cell(formula, rng):
    data = pd.MultiIndex.from_product(
        [[*"xyz"], [*"pq"], [*"rst"], [*"uv"]], names=list("abcd")
    ).to_frame()
    assert not any("spread" in notes_of(rng.normal(size=(36, 5)), formula, data) for _ in range(10))
    wider = rng.normal(size=(36, 50)) * np.where(data.a == "x", 3, 1)[:, None]
    assert "spread of the samples depends on 'a'" in notes_of(wider, formula, data)


@pytest.mark.parametrize(
    "analysis",
    [
        lambda y, g: mm.mdmr(y, g, geometry="sphere", robust=True),
        lambda y, g: mm.pairwise_contrasts(y, g, geometry="sphere"),
        lambda y, g: mm.scan([y], g, geometry="sphere"),
        lambda y, g: mm.compare_geometries(y, g, geometries=["sphere"]),
        lambda y, g: mm.select_predictors(y, g, geometry="sphere"),
    ],
)
def test_a_negative_sum_of_squares_is_explained(analysis, rng):
    angle = np.pi / 2 * np.arange(24) + 0.1 * rng.normal(size=24)  # Each group is two antipodes.
    with pytest.warns(mm.MDMRWarning) as caught:
        result = analysis(np.column_stack([np.cos(angle), np.sin(angle)]), ["a", "b"] * 12)
    assert result.table.F.iloc[0] < 0
    assert any("sum of squares of 'group' is negative" in str(w.message) for w in caught)


def test_a_cluster_that_a_missed_visit_takes_out_is_named(rng):
    data = pd.DataFrame({"person": np.arange(42) // 3, "visit": np.arange(42) % 3})
    data["group"], y = np.where(data.person % 2, "a", "b"), rng.normal(size=42)
    options = {"geometry": "euclidean", "clusters": "person", "permutations": 19, "rng": 0}
    assert not any(
        "takes nothing" in note for note in mm.mdmr(y, "group + I(visit)", data, **options).notes
    )
    kept = data.index != 5
    with pytest.warns(
        mm.MDMRWarning, match=r"nothing from the cluster of sample 3\..*\(1 \| person\)"
    ):
        found, moved = (
            mm.mdmr(x[kept], "group + I(visit)", data[kept], **options).statistics["group"]
            for x in (y, y + 50 * (data.person == 1).to_numpy())
        )
    assert found == pytest.approx(moved)
