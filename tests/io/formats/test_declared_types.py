"""Groups that a file declares, and dates, never become numbers."""

import json

import numpy as np
import pandas as pd
import pytest

import manifold_mdmr as mm

pytestmark = pytest.mark.filterwarnings("ignore::manifold_mdmr.MDMRWarning")

Y = np.random.default_rng(0).normal(size=(24, 2))
BODY = "".join(f"s{k}\t{k % 8 * 10}\t{k:02d}\n" for k in range(24))


def freedom(path):
    table = mm.io.read_participants(path)
    result = mm.mdmr(Y, "site + dose", table, geometry="euclidean", permutations=9)
    return result.table.df[:2].tolist()


@pytest.mark.parametrize(
    "head",
    [
        "sample-id\tsite\tdose\n#q2:types\tcategorical\tnumeric\n",
        "# by hand\n#SampleID\tsite\tdose\n#a remark\n#Q2:Types\tCategorical\tNumeric\n#q2:missing\tblank\n",
        "NAME\tsite\tdose\nTYPE\tgroup\tnumeric\n",
    ],
)
def test_a_row_of_types(tmp_path, head):
    (tmp_path / "meta.tsv").write_text(head + BODY)
    assert freedom(tmp_path / "meta.tsv") == [7, 1]


def test_levels_in_a_sidecar(tmp_path):
    path, sidecar = tmp_path / "participants.tsv", tmp_path / "participants.json"
    path.write_text("participant_id\tsite\tdose\n" + BODY.replace("\t0", "\t1"))
    assert freedom(path) == [1, 1]
    sites = dict.fromkeys(range(1, 80), "a city")
    sidecar.write_text(json.dumps({"site": {"Levels": sites}, "dose": {"Levels": {23: "or more"}}}))
    assert freedom(path) == [7, 1]
    sidecar.write_text("{")
    with pytest.warns(mm.MDMRWarning, match=r"participants\.json cannot be read"):
        mm.io.read_participants(path)


def test_a_declared_group_is_no_coordinate(tmp_path):
    rows = "".join(f"s{k}\t{k % 3}\t{u}\t{v}\n" for k, (u, v) in enumerate(Y))
    (tmp_path / "all.tsv").write_text(f"id\tsite\tu\tv\n#q2:types\tcategorical\n{rows}")
    study = mm.io.read_study(tmp_path / "all.tsv")
    np.testing.assert_array_equal(study.points, Y)
    assert study.participants.site.dtype == "category"


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("x", ["20210304", "20211225.0"], ["2021-03-04", "2021-12-25"]),
        ("x", ["4032021", "25122021"], ["04/03/2021", "25/12/2021"]),
        ("x", ["04.03.2021", "05.03.2021"], ["04.03.2021", "05.03.2021"]),
        ("scan_date", ["3.2021", "12.2020"], ["2021-03", "2020-12"]),
        ("month", ["202103", "202112"], ["2021-03", "2021-12"]),
        ("Datum", ["210304", "211225"], ["21/03/04", "21/12/25"]),
        ("ratio", ["1.2001", "1.2015"], [1.2001, 1.2015]),
        ("reads", ["20210304", "20215678"], [20210304, 20215678]),
        ("date", ["44259", "44301"], [44259, 44301]),
    ],
)
def test_numerals_that_are_dates_keep_their_order(tmp_path, name, cells, expected):
    pd.DataFrame({"id": ["a", "b"], name: cells}).to_csv(tmp_path / "t.csv", index=False)
    assert mm.io.read_participants(tmp_path / "t.csv")[name].tolist() == expected


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d", "%d%m%Y", "%d %b %Y"])
def test_dates_beside_the_points_are_days(tmp_path, spelling):
    dates = pd.Timestamp("2021-03-20") + pd.to_timedelta(np.arange(24) ** 2, "D")
    table = pd.DataFrame({"when": dates.strftime(spelling), "u": Y[:, 0], "v": Y[:, 1]})
    table.to_csv(tmp_path / "all.csv", index=False)
    study = mm.io.read_study(tmp_path / "all.csv")
    found = mm.mdmr(study, "when", geometry="euclidean").table.F.iloc[0]
    assert found == pytest.approx(
        mm.mdmr(Y, np.arange(24) ** 2, geometry="euclidean").table.F.iloc[0]
    )
