"""A table as the response: one row a sample, or a distance matrix."""

import fnmatch
from collections.abc import Sequence

import numpy as np

from .._messages import some, suggestion
from .connections import assemble, find_connections, regions_of
from .ids import are_row_numbers, is_id_name
from .matrices import are_words, is_header, read_block, squared_up
from .participants import find_column, typed
from .reading import Reading, Samples
from .sheet import Sheet, clean


def distance_samples(sheet: Sheet, reading: Reading) -> Samples:
    """Read a square matrix, whose labels are the ids."""
    sheet = _labels_first(sheet, reading)
    block = read_block(sheet, reading)
    if not block.is_square:
        height, width = block.values.shape
        odd = (
            set(block.rows or ()) ^ set(block.columns or ()) if block.rows and block.columns else ()
        )
        advice = (
            f"Check {some(sorted(odd))}." if odd else "If these are points, name their geometry."
        )
        raise ValueError(
            f"a distance matrix is square, but this has {height} rows and {width} columns. {advice}"
        )
    block = squared_up(block, reading)
    if np.isnan(block.values.diagonal()).all():
        np.fill_diagonal(block.values, 0)
    labels = block.rows
    if labels is not None and labels[:2] == ["V1", "V2"]:  # what R makes up
        return Samples(block.values)
    if labels is not None and are_row_numbers(labels) and not is_id_name(sheet.cells[0, 0]):
        return Samples(block.values, aliases=labels)
    return Samples(block.values, labels)


def _labels_first(sheet: Sheet, reading: Reading) -> Sheet:
    """Move the column of labels to the front, and leave out any other column of words."""
    header, body = sheet.cells[0].tolist(), sheet.cells[1:50]
    words = [
        k for k in range(len(header)) if len(body) > 2 and are_words(body[:, k].tolist(), reading)
    ]
    labels = [k for k in words if not header[k] or is_id_name(header[k]) or body[0, k] in header]
    labels = labels[:1] or [k for k in words if k == 0]
    remarks = [k for k in words if k not in labels]
    if remarks:
        reading.notes.append(f"left out the text in column {some(header[k] for k in remarks)}.")
    return sheet.columns([*labels, *sorted({*range(len(header))} - {*words})])


def row_samples(sheet: Sheet, reading: Reading, predictors: Sequence[str]) -> Samples:
    """Read coordinates or connections. `predictors` are the columns of the participants' table."""
    if is_header(sheet.cells[0].tolist(), reading):
        sheet = sheet.with_header()
    if len(sheet.cells) < 2:
        raise ValueError("there are fewer than two rows of numbers. Give one row a sample.")
    names = sheet.header or [f"column {k + 1}" for k in range(sheet.cells.shape[1])]
    sheet = Sheet(sheet.cells, sheet.lines, sheet.delimiter, names)
    words = [k for k in range(len(names)) if are_words(sheet.cells[:200, k].tolist(), reading)]
    column = _id_column(sheet, reading, words, predictors)
    others = [k for k, name in enumerate(names) if k != column and (name or k > 0)]
    chosen = _chosen(names, others, reading)
    pairs = {} if reading.kind == "points" else find_connections([names[k] for k in chosen])
    if pairs:
        chosen = [chosen[k] for k in pairs]
    elif reading.columns is None:
        chosen = _coordinates(sheet, [k for k in chosen if k not in words], predictors, column)
    rest = [k for k in others if k not in set(chosen)]
    if rest and not pairs and reading.columns is None:
        reading.notes.append(
            f"the coordinates are {some((names[k] for k in chosen), 12)}, and not "
            f"{some(names[k] for k in rest)}. To choose them yourself, pass columns=."
        )

    block = sheet.columns(chosen)
    values = block.numbers(reading)
    for row, k in np.argwhere(np.isnan(values))[:1]:
        raise ValueError(
            f"line {sheet.lines[row]} has no value in the column {names[chosen[k]]!r}. Fill it in, or "
            "take out the row."
        )
    labels = None if column is None else sheet.cells[:, column].tolist()
    counted = column is not None and not names[column] and are_row_numbers(labels or [])
    if labels is not None and "" in labels:
        raise ValueError(f"line {sheet.lines[labels.index('')]} has no id. Fill it in.")
    return Samples(
        assemble(values, pairs) if pairs else values,
        None if counted else labels,
        regions_of(pairs) or None,
        typed(sheet.columns(rest), reading),
        labels if counted else None,
    )


def _id_column(
    sheet: Sheet, reading: Reading, words: list[int], predictors: Sequence[str]
) -> int | None:
    names = sheet.header or []
    if reading.id_column is not None:
        found = find_column(names, reading.id_column)
        if found is not None:
            return found
        if not predictors:
            hint = suggestion(reading.id_column, names)
            raise ValueError(f"there is no column {reading.id_column!r} for the ids. {hint}")

    def distinct(k: int) -> bool:
        return len(set(sheet.cells[:, k])) > 0.9 * len(sheet.cells)

    named = [k for k, name in enumerate(names) if is_id_name(name)]
    codes = all(map(str.isdigit, sheet.cells[:, 0])) and distinct(0)
    shared = [0] if codes and names[0] in predictors else []
    unnamed = [] if names[0] else [0]
    # The others may name the person, of whom there can be several samples.
    candidates = [*filter(distinct, named + words), *shared, *named, *unnamed]
    return candidates[0] if candidates else None


def _chosen(names: list[str], others: list[int], reading: Reading) -> list[int]:
    if reading.columns is None:
        return others
    chosen = []
    for pattern in map(clean, reading.columns):
        found = [k for k in others if names[k] == pattern]
        found = found or [k for k in others if fnmatch.fnmatchcase(names[k], pattern)]
        if not found:
            raise ValueError(f"no column is named {pattern!r}. {suggestion(pattern, names)}")
        chosen += found
    return list(dict.fromkeys(chosen))


def _coordinates(
    sheet: Sheet, numeric: list[int], predictors: Sequence[str], id_column: int | None
) -> list[int]:
    """Refuse to guess where a column of numbers may be an id or a predictor."""
    names = sheet.header or []
    numeric = [k for k in numeric if not is_id_name(names[k]) and any(sheet.cells[:, k])]
    if not numeric:
        raise ValueError("no column holds numbers. Check the file and its delimiter.")
    taken = {name.casefold() for name in predictors}
    if both := [names[k] for k in numeric if names[k].casefold() in taken - {""}]:
        raise ValueError(
            f"{some(both)} is among the participants' columns too, so it may be no coordinate. List the "
            "coordinates with columns=."
        )
    if len({names[k] for k in numeric}) < len(numeric):
        twice = next(names[k] for k in numeric if names.count(names[k]) > 1)
        raise ValueError(f"there is more than one column {twice!r}. Rename or remove one.")
    whole = [k for k in numeric if all(map(str.isdigit, sheet.cells[:, k]))]
    first = sheet.cells[:, 0].tolist()
    counts = are_row_numbers(first) or (whole == [0] and len(set(first)) == len(first))
    if counts and numeric[0] == 0 and len(numeric) > 1:
        raise ValueError(
            f"{names[0]!r} looks like ids or row numbers rather than a coordinate. "
            + ("Name it with id_column=, or list" if id_column is None else "List")
            + " the coordinates with columns=."
        )
    return numeric
