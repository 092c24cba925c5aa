"""A table with one row a sample."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._messages import some, suggestion
from .._types import Floats
from .connections import assemble, find_connections, regions_of
from .ids import are_row_numbers, is_id_name
from .matrices import are_words, is_header
from .participants import find_column, typed
from .reading import Reading, Samples
from .sheet import Sheet, clean


def row_samples(sheet: Sheet, reading: Reading, predictors: Sequence[str]) -> Samples:
    """Read coordinates or connections. `predictors` are the columns of the participants' table."""
    if is_header(sheet, reading):
        sheet = sheet.with_header()
    if len(sheet.cells) < 2:
        raise ValueError("there are fewer than two rows of numbers. Give one row a sample.")
    names = sheet.header or [f"column {k + 1}" for k in range(sheet.cells.shape[1])]
    sheet = Sheet(sheet.cells, sheet.lines, sheet.delimiter, names)
    words = [k for k in range(len(names)) if are_words(sheet.cells[:200, k].tolist(), reading)]
    column = _id_column(sheet, reading, words, predictors)
    others = [k for k, name in enumerate(names) if k != column and (name or k > 0)]
    chosen = _chosen(names, others, reading)
    pairs = find_connections([names[k] for k in chosen])
    if pairs:
        chosen = [chosen[k] for k in pairs]
    elif reading.columns is None:
        chosen = _coordinates(sheet, [k for k in chosen if k not in words], predictors, column)
    rest = sorted({*others} - {*chosen})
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
    used = [names[k] for k in chosen]
    samples = Samples(values, variables=typed(sheet.columns(rest), reading))
    if pairs and reading.kind != "points":
        samples = replace(samples, values=assemble(values, pairs), regions=regions_of(pairs))
    elif not pairs:
        description = f"The coordinates were the columns {some(sorted(used), 12)}."
        samples = replace(samples, values=_as_landmarks(values, used), description=description)
    return samples if column is None else _with_ids(samples, sheet.columns([column]), reading)


def _as_landmarks(values: Floats, names: list[str]) -> Floats:
    """Give columns such as x1, y1, x2, y2 the shape (landmarks, dimensions)."""
    for pattern in (r"(?P<axis>[xyz])[_. ]?(?P<mark>\d+)", r"(?P<mark>.+)[_. ](?P<axis>[xyz])"):
        found = [re.fullmatch(pattern, name.lower()) for name in names]
        places = {(match["mark"], match["axis"]): k for k, match in enumerate(found) if match}
        marks, axes = (list(dict.fromkeys(place[k] for place in places)) for k in (0, 1))
        if len(marks) > len(axes) > 1 and len(marks) * len(axes) == len(places) == len(names):
            return values[:, [[places[mark, axis] for axis in sorted(axes)] for mark in marks]]
    return values


def _with_ids(samples: Samples, column: Sheet, reading: Reading) -> Samples:
    (name,), labels = column.header or [""], column.cells[:, 0].tolist()
    if "" in labels:
        raise ValueError(f"line {column.lines[labels.index('')]} has no id. Fill it in.")
    if not name and are_row_numbers(labels):
        return replace(samples, aliases=labels)
    if len(set(labels)) > 0.75 * len(labels):  # A few repeats are a slip, to be refused as one.
        return replace(samples, ids=labels)
    reading.notes.append(
        "people have several rows each. Such samples depend on each other: allow for that with "
        f"clusters={name!r}."
    )
    ids = [f"{label} (line {line})" for label, line in zip(labels, column.lines, strict=True)]
    variables = pd.concat([typed(column, reading, [0]), samples.variables], axis=1)
    return replace(samples, ids=ids, aliases=labels, variables=variables)


def _is_named_id(sheet: Sheet, k: int) -> bool:
    """Go by a column's name, unless it holds fractions: the subiculum is "Sub" too."""
    fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) for cell in sheet.cells[:20, k])
    return is_id_name((sheet.header or [])[k]) and not fractions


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

    named = [k for k in range(len(names)) if _is_named_id(sheet, k)]
    shared = [
        k
        for k, name in enumerate(names[:2])
        if name and name in predictors and distinct(k) and all(map(str.isdigit, sheet.cells[:, k]))
    ]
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
    numeric = [k for k in numeric if not _is_named_id(sheet, k) and any(sheet.cells[:, k])]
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
