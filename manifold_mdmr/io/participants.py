"""The table of participants: its types, and which row is whose."""

import contextlib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._messages import some, suggestion, warn
from .ids import absent, are_row_numbers, id_key, is_id_name, locate
from .reading import MAX_BYTES, MISSING_VALUES, Reading, Samples, as_tuple
from .sheet import Sheet, clean, read_sheet

BY_POSITION = "by position"
_SCAN_COLUMNS = {"ses": r"ses(sion)?(_?id)?", "run": r"run(_?id)?", "task": "task", "acq": "acq"}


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
        named = _named_ids(cells, reading)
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


def _named_ids(sheet: Sheet, reading: Reading) -> list[int]:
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


def _id_columns(sheet: Sheet, reading: Reading) -> list[int]:
    """List the columns that may hold ids: those so named, or else any that tell all rows apart."""
    if named := _named_ids(sheet, reading):
        return named
    found = []
    for k, name in enumerate(sheet.header or []):
        labels = [cell for cell in sheet.cells[:, k] if cell]
        distinct = len(set(labels)) > 0.9 * len(sheet.cells)
        words = (
            sum(bool(re.search(r"[^\d.,eE+−-]|^0\d", label)) for label in labels) > len(labels) / 2
        )
        counts = k == 0 and all(label.isdigit() for label in labels)
        if distinct and (words or counts) and (name or not are_row_numbers(labels)):
            found.append(k)
    return found


def matched(sheet: Sheet, samples: Samples, reading: Reading) -> tuple[pd.DataFrame, str]:
    """Give one row a sample in the samples' order, and say how they were matched.

    Types are settled afterwards, so that a row that takes no part cannot turn numbers into text.
    """
    names, candidates = sheet.header or [], _id_columns(sheet, reading)
    ids = samples.ids
    if ids is None and samples.aliases is not None:  # Row numbers are ids only if the table agrees.
        keys = sorted(map(id_key, samples.aliases))
        agrees = any(sorted(map(id_key, sheet.cells[:, k])) == keys for k in candidates)
        ids = samples.aliases if agrees else None
    if ids is None or not candidates:
        return _by_position(sheet, samples, _named_ids(sheet, reading), reading), BY_POSITION

    found = {k: rows for k in candidates if (rows := _rows_for(sheet, k, ids, samples)) is not None}
    if not found:
        k = min(candidates, key=lambda k: len(absent(ids, sheet.cells[:, k].tolist())))
        offered = sheet.cells[:, k].tolist()
        lacking = min((absent(spelt, offered) for spelt in (ids, samples.aliases or ids)), key=len)
        raise ValueError(
            f"column {names[k]!r} has no row for {some(dict.fromkeys(lacking))}. It holds "
            f"{some(offered, 3)}. Add those rows, leave those samples out, or name the right column "
            "with id_column=."
        )
    (k, rows), *others = found.items()
    if any(other != rows for _, other in others):
        raise ValueError(
            f"the columns {some(names[k] for k in found)} all hold the samples' ids, in different "
            "orders. Choose one with id_column=."
        )
    if unused := sorted({*range(len(sheet.cells))} - {*rows}):
        reading.notes.append(
            f"{len(unused)} of {len(sheet.cells)} rows belong to no sample, and take no part: "
            f"{some(sheet.cells[unused, k])}."
        )
    table = typed(sheet.rows(rows), reading, [k]).set_axis(pd.Index(ids, name="id"))
    return table, f"by id, in the column {names[k]!r}" if names[k] else "by id"


def _rows_for(sheet: Sheet, column: int, ids: list[str], samples: Samples) -> list[int] | None:
    for wanted, offered in _spellings(sheet, column, ids, samples):
        if not absent(wanted, offered):
            return locate(wanted, offered)
    return None


def _spellings(
    sheet: Sheet, column: int, ids: list[str], samples: Samples
) -> Iterator[tuple[list[str], list[str]]]:
    """Pair the ways to name the samples with those to name the rows, the fullest first."""
    offered = sheet.cells[:, column].tolist()
    yield ids, offered
    if samples.aliases is None:
        return
    # A table of scans has a row for each subject and session, where files have both in their names.
    wanted, variables = samples.aliases, {} if samples.variables is None else samples.variables
    for entity, pattern in _SCAN_COLUMNS.items():
        for k, name in enumerate(sheet.header or []):
            if entity in variables and re.fullmatch(pattern, name, re.IGNORECASE):
                wanted = _joined(wanted, variables[entity], entity)
                offered = _joined(offered, sheet.cells[:, k], entity)
    yield wanted, offered


def _joined(labels: Sequence[str], more: Any, entity: str) -> list[str]:
    return [f"{id_key(a)}_{entity}-{id_key(str(b))}" for a, b in zip(labels, more, strict=True)]


def _by_position(
    sheet: Sheet, samples: Samples, named: list[int], reading: Reading
) -> pd.DataFrame:
    count, rows = len(samples.values), len(sheet.cells)
    lacking = "the samples have no ids" if samples.ids is None else "the table has no column of ids"
    if rows != count:
        raise ValueError(
            f"there are {rows} rows below the header, for {count} samples. Since {lacking}, rows go by "
            "position: give one row a sample, or ids on both sides."
        )
    order = "" if samples.ids is None else f": {some(samples.ids, 3)}"
    reading.notes.append(
        f"rows were matched to the samples by position, since {lacking}. Check that they are in the "
        f"samples' order{order}."
    )
    table = typed(sheet, reading, named[:1])
    labels = samples.ids or (sheet.cells[:, named[0]].tolist() if named else [])
    return table.set_axis(pd.Index(labels, name="id")) if len({*labels} - {""}) == count else table
