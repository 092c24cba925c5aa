"""Dates, numbered people, and the forms in which predictors and groupings come."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import manifold_mdmr as mm

Y = np.random.default_rng(2).normal(size=24)
DAYS = np.repeat([0, 2, 50, 290], 6)
DATES = pd.Timestamp("2019-11-04") + pd.to_timedelta(DAYS, "D")
ON_DAYS = stats.pearsonr(DAYS, Y).statistic ** 2
SPELLINGS = [
    *("%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d%b%Y", "%d-%b-%y"),
    *("%A, %B %d, %Y", "%Y-%m-%dT%H:%M:%S+02:00", "%m/%d/%Y %I:%M %p"),
]


def run(design, data=None, y=Y, **options):
    return mm.mdmr(y, design, data, geometry="euclidean", permutations=99, rng=0, **options)


@pytest.mark.parametrize(
    "dates",
    [
        *(DATES, DATES.tz_localize("Asia/Tokyo"), DATES.date, DATES.to_period("D")),
        *(DATES - DATES[0], DATES.strftime("%Y%m%d").astype(int)),
        *map(DATES.strftime, SPELLINGS),
    ],
)
def test_dates_are_days(dates):
    for design, data in [(dates, None), ("seen", {"seen": dates})]:
        with pytest.warns(mm.MDMRWarning, match="days"):
            assert run(design, data).table.r2.iloc[0] == pytest.approx(ON_DAYS)
    assert run("as.numeric(seen)", data).table.r2.iloc[0] == pytest.approx(ON_DAYS)
    assert run("C(seen)", data).table.df.iloc[0] == 3


def test_dates_in_code():
    data = {"seen": DATES.strftime("%d.%m.%Y"), "born": DATES - pd.to_timedelta(DAYS**2, "D")}
    on_squares = stats.pearsonr(DAYS**2, Y).statistic ** 2
    with pytest.warns(mm.MDMRWarning, match="days"):
        assert run("I(seen - born)", data).table.r2.iloc[0] == pytest.approx(on_squares)
    with pytest.warns(mm.MDMRWarning, match="days"):
        assert run("scale(seen)", data).table.r2.iloc[0] == pytest.approx(ON_DAYS)
    late = run("I(seen > '2019-12-01')", data).table.F.iloc[0]
    assert late == pytest.approx(stats.f_oneway(Y[:12], Y[12:]).statistic)


def test_declared_dates_stay_groups_with_a_word():
    with pytest.warns(mm.MDMRWarning, match="dates .* treated as a group"):
        assert run(pd.Categorical(DATES)).table.df.iloc[0] == 3


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/02/2021", "03/04/2021", "05/12/2021"], "day first or month first"),
        (["2021-02-01", "2021-04-03", "unknown"], "also 'unknown'"),
        (["25/02/55", "25/04/71", "25/04/60"], "century"),
        (["1 März 2021", "3 Mai 2021", "9 Juli 2021"], "state their format"),
        (["Mar-21", "Apr-21", "May-22"], "state their format"),
    ],
)
def test_dates_are_not_guessed(labels, message):
    with pytest.raises(ValueError, match=message):
        run(labels * 8)
    assert run("C(x)", {"x": labels * 8}).table.df.iloc[0] == 2


def test_a_stated_format_settles_it():
    data = {"x": ["01/02/2021", "03/02/2021", "01/03/2021"] * 8}
    found = run("as.numeric(as.Date(x, '%d/%m/%Y'))", data).table.r2.iloc[0]
    assert found == pytest.approx(stats.pearsonr([0, 2, 28] * 8, Y).statistic ** 2)


@pytest.mark.parametrize(
    "labels",
    [["2009-10", "2010-11", "2011-12"], ["1.2.3", "1.2.10", "2.0.1"], ["May", "June", "July"]],
)
def test_labels_that_only_resemble_dates(labels):
    assert run(labels * 8).table.df.iloc[0] == 2


@pytest.mark.parametrize("count", [8, 40, 300])
def test_numbered_people_are_pointed_out(count, rng):
    scattered, uneven = rng.choice(10**6, count, replace=False), rng.integers(2, 5, count)
    for name, values in [
        ("k", np.repeat(np.arange(count) + 4711, 3)),
        ("k", np.repeat(np.arange(count) + 1001, uneven)),
        ("PatientID", np.repeat(scattered, uneven)),
        ("mouse_no", np.repeat(scattered, 2)),
    ]:
        with pytest.warns(mm.MDMRWarning, match=rf"C\({name}\).*clusters='{name}'"):
            run(name, {name: rng.permutation(values)}, rng.normal(size=len(values)))
    with pytest.warns(mm.MDMRWarning, match="take it out"):
        run("subject", {"subject": scattered}, rng.normal(size=count))


def test_real_whole_numbers_stay_quiet(rng):
    data = {
        "patient_age": np.repeat(np.arange(20, 70), 6),
        "dose": np.tile([0, 10, 20, 40], 75),
        "day": np.tile(np.arange(1, 31), 10),
        "mmse": rng.integers(12, 31, 300),
        "volume": np.repeat(rng.integers(1200, 1800, 100), 3),
    }
    assert not run(".", data, rng.normal(size=300)).notes


def test_a_placeholder_is_noticed_inside_a_call():
    with pytest.warns(mm.MDMRWarning) as caught:
        run("poly(x, 2)", {"x": [-999, *range(23)]})
    assert "holds -999" in str(caught[0].message)


@pytest.mark.parametrize("option", ["blocks", "clusters"])
def test_a_grouping_of_several_columns(option):
    data = pd.DataFrame({"room": np.repeat(["p", "q"], 12), "cage": np.arange(24) // 4 % 3})
    data["x"] = np.sin(np.arange(24))
    expected = run("x", data, **{option: list(np.arange(24) // 4)}).null_distributions["x"]
    for given in (
        ["room", "cage"],
        ("cage", "room"),
        data[["room", "cage"]],
        [data.room, "cage"],
        pd.MultiIndex.from_frame(data[["room", "cage"]]),
        list(data.room + data.cage.astype(str)),
    ):
        found = run("x", data, **{option: given}).null_distributions["x"]
        np.testing.assert_array_equal(found, expected)
    with pytest.raises(ValueError, match="Did you mean 'cage'"):
        run("x", data, **{option: ["room", "cag"]})


def test_labels_that_are_also_names_of_columns():
    data = {"a": np.sin(np.arange(24)), "b": np.arange(24)}
    by_label, by_code = (run("a", data, blocks=blocks) for blocks in (["a", "b"] * 12, [0, 1] * 12))
    assert by_label.table.equals(by_code.table)


@pytest.mark.parametrize("slot", ["design", "data", "blocks", "clusters", "ids"])
def test_unusable_input_is_a_value_error_that_names_it(slot):
    for given in [7, {"a", "b"}, iter("ab"), [[1], [1, 2]] * 12, {"x": 1}, np.zeros((24, 2, 2))]:
        with pytest.raises(ValueError, match=slot.removesuffix("s")):
            run(**{"design": "x", "data": {"x": Y**2}, slot: given})
