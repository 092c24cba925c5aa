"""From an .xlsx workbook to rows of cells."""

import contextlib
import datetime
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._messages import some, suggestion
from .reading import TEXT_COST, Reading
from .text import Rows


def read_workbook(path: Path, reading: Reading) -> Rows:
    """Give the rows of the sheet that holds the table. Formulas give their saved values."""
    import openpyxl

    with _damage(), zipfile.ZipFile(path) as archive:
        expanded = sum(member.file_size for member in archive.infolist())
    reading.check_size(expanded, TEXT_COST, "once expanded, its data")
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles.
        with _damage():
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        names = [sheet.title for sheet in book.worksheets]
        if reading.sheet is not None and len(names) > 1:
            if reading.sheet not in names:
                hint = suggestion(reading.sheet, names)
                raise ValueError(f"there is no sheet {reading.sheet!r}. {hint}")
            return _rows(book[reading.sheet], reading)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets = {sheet.title: _rows(sheet, reading) for sheet in visible}
    sheets = {name: rows for name, rows in sheets.items() if rows}
    tables = [
        name for name, rows in sheets.items() if sum(sum(map(bool, r)) > 1 for _, r in rows) > 2
    ] or list(sheets)
    if len(tables) > 1:
        raise ValueError(f"the sheets {some(tables)} each hold a table. Choose one with sheet=.")
    if len(sheets) > 1:
        reading.notes.append(f"the table was read from the sheet {tables[0]!r}.")
    return sheets[tables[0]] if tables else []


@contextlib.contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise anything.
        raise ValueError(
            f"this is not an .xlsx workbook, or it is damaged ({error}). Save it again as .xlsx or .csv."
        ) from None


def _rows(sheet: Any, reading: Reading) -> Rows:
    sheet.reset_dimensions()  # The declared size can be wrong either way.
    rows, widest = [], 0
    with _damage():
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if any(value is not None for value in values):
                rows.append((number, [_as_text(value) for value in values]))
                widest = max(widest, len(values))
                if widest * len(rows) * TEXT_COST > reading.max_bytes:
                    break
    reading.check_size(widest * len(rows), TEXT_COST)
    return [(number, cells + [""] * (widest - len(cells))) for number, cells in rows]


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        # A real 1.234 must never be taken for a thousand and more.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)
