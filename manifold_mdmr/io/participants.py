"""The table of participants, and its columns' types."""

import contextlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._messages import suggestion, warn
from .ids import is_id_name
from .reading import MAX_BYTES, MISSING_VALUES, Reading, as_tuple
from .sheet import Sheet, clean, read_sheet


def read_participants(
    path: str | os.PathLike[str],
    *,
    id_column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing_values: Sequence[str] = MISSING_VALUES,
    max_bytes: float = MAX_BYTES,
) -> pd.DataFrame:
    r"""Read a table as people really save it: .csv, .tsv, .txt or .xlsx.

    The encoding, the delimiter and the decimal mark are found from the file. Titles, empty rows and
    stray spaces are skipped. A column is numeric only if every value in it is a number, and `mdmr`
    refuses one that is nearly so.

    Parameters
    ----------
    path : path
        The file. Text may be compressed with gzip.
    id_column, sheet, encoding, decimal, missing_values, max_bytes
        As for `read_study`.

    Returns
    -------
    pandas.DataFrame
        Indexed by the ids, as text, if there are some.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import manifold_mdmr as mm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "people.csv")
    ...     _ = path.write_text("ID;drug;age\n007;None;31,5\n008;lithium ;n/a\n", "utf-16")
    ...     mm.io.read_participants(path)
            drug   age
    ID
    007     None  31.5
    008  lithium   NaN
    """
    reading = Reading(
        id_column=id_column,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        missing_values=as_tuple(missing_values),
        max_bytes=max_bytes,
    )
    file = Path(path).expanduser()
    with reading.opening(file):
        cells = read_sheet(file, reading).with_header()
        named = named_ids(cells, reading)
        table = typed(cells, reading, named[:1])
    for note in reading.notes:
        warn(note)
    return table.set_index(table.columns[named[0]]) if named else table


def typed(sheet: Sheet, reading: Reading, ids: Sequence[int] = ()) -> pd.DataFrame:
    """Give each column numbers if it holds nothing else. Ids and codes such as 007 stay text."""
    columns = []
    for k, name in enumerate(sheet.header or []):
        cells = sheet.cells[:, k]
        gaps = {"", *reading.missing_values}
        values: Any = [None if cell in gaps else cell for cell in cells]
        if k not in ids and not any(re.fullmatch(r"0\d+", cell) for cell in cells):
            with contextlib.suppress(ValueError):
                values = sheet.columns([k]).numbers(reading, sheet.cells.flat)[:, 0]
                whole = (np.abs(values) < 2**53).all() and (values == values.round()).all()
                # Long codes would run together as floats.
                long = any(re.fullmatch(r"\d{16,}", cell) for cell in cells)
                values = cells if long else values.astype(np.int64) if whole else values
        columns.append(pd.Series(values, name=name or f"column {k + 1}"))
    return pd.concat(columns, axis=1) if columns else pd.DataFrame(index=range(len(sheet.cells)))


def named_ids(sheet: Sheet, reading: Reading) -> list[int]:
    """List the columns that the user, or else their own names, declare to be ids."""
    names = sheet.header or []
    if reading.id_column is None:
        return [k for k, name in enumerate(names) if is_id_name(name)]
    found = find_column(names, reading.id_column)
    if found is None:
        hint = suggestion(reading.id_column, names)
        raise ValueError(f"there is no column {reading.id_column!r} for the ids. {hint}")
    return [found]


def find_column(names: Sequence[str], name: str) -> int | None:
    """Find a column by its name, or else by that name in another case."""
    for key in (str, str.casefold):
        if key(clean(name)) in (keys := list(map(key, names))):
            return keys.index(key(clean(name)))
    return None
