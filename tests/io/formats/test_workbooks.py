"""What a workbook holds besides values is never taken for data."""

import datetime
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import manifold_mdmr as mm


@pytest.fixture
def saved(tmp_path):
    def save(rows, *edits, epoch=None, corner="A1"):
        book, stream = openpyxl.Workbook(), io.BytesIO()
        book.epoch = epoch or book.epoch
        top, left = openpyxl.utils.coordinate_to_tuple(corner)
        for i, row in enumerate(rows, top):
            for j, value in enumerate(row, left):
                book.active.cell(i, j, value)
        book.save(stream)
        with zipfile.ZipFile(stream) as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
            for name in old.namelist():
                text = old.read(name).decode()
                for pattern, replacement in edits:
                    text = re.sub(pattern, replacement, text)
                new.writestr(name, text)
        return tmp_path / "t.xlsx"

    return save


STRICT = (
    r"schemas\.openxmlformats\.org/(spreadsheetml|officeDocument)/2006",
    r"purl.oclc.org/ooxml/\1",
)
PREFIXED = [
    (r"<(/?)(worksheet|sheetData|row|c|f|v|is|t)\b", r"<\1x:\2"),
    ("<x:worksheet xmlns", "<x:worksheet xmlns:x"),
]
CALCULATED = ' fullCalcOnLoad="1"', ""
FORMULAS = [["id", "age"], ["a", 30], ["b", "=B2-30"], ["c", 50]]


def value(text):
    return r"<v ?/>|<v></v>", f"<v>{text}</v>"


@pytest.mark.parametrize("options", [{}, {"epoch": CALENDAR_MAC_1904}, {"corner": "C4"}])
@pytest.mark.parametrize("edits", [[], [STRICT]])
def test_escapes_and_dates(saved, edits, options):
    rows = [
        ["id", "scan_x0020_day", "group"],
        ["a", datetime.date(2021, 3, 4), "ill_x000D__x000A_"],
        ["b", datetime.datetime(2021, 4, 3, 14, 30), "ill"],
        ["c", datetime.datetime(2021, 4, 5), "_x005F_x0041_"],
    ]
    assert mm.io.read_participants(saved(rows, *edits, **options)).to_dict("list") == {
        "scan day": ["2021-03-04", "2021-04-03T14:30:00", "2021-04-05"],
        "group": ["ill", "ill", "_x0041_"],
    }


@pytest.mark.parametrize("edits", [[], [STRICT], PREFIXED, [value(0)], [CALCULATED]])
def test_a_formula_that_was_never_calculated_is_missing(saved, edits):
    with pytest.warns(mm.MDMRWarning, match="formulas on line 5 have no saved value"):
        table = mm.io.read_participants(saved(FORMULAS, *edits, corner="B3"))
    assert table.age.fillna(-1).tolist() == [30, -1, 50]


def test_a_calculated_formula_gives_its_value(saved):
    assert mm.io.read_participants(saved(FORMULAS, value(0), CALCULATED)).age["b"] == 0
    empty_text = saved(FORMULAS, ('<c r="B3"', '<c r="B3" t="str"'), CALCULATED)
    assert pd.isna(mm.io.read_participants(empty_text).age["b"])


@pytest.mark.parametrize("error", ["#DIV/0!", "#NAME?", "#WERT!", "#¡VALOR!"])
def test_an_error_is_no_group(saved, tmp_path, error):
    rows = [["id", "group"], ["a", "ill"], ["b", error], ["c", "well"]]
    (tmp_path / "t.csv").write_text("\n".join(map(",".join, rows)), "utf-8")
    for path in (saved(rows), tmp_path / "t.csv"):
        with pytest.warns(mm.MDMRWarning, match=f"{re.escape(error)} on line 3"):
            assert mm.io.read_participants(path).group.isna().tolist() == [False, True, False]


def test_a_coordinate_of_formulas_is_not_left_out(saved):
    rows = [["id", "u", "v"], *([f"s{k}", k / 3, f"=B{k + 2}*2"] for k in range(5))]
    with pytest.raises(ValueError, match=r"line 2 has no value in the column 'v', whose formula"):
        mm.io.read_study(saved(rows))
