"""A distance matrix in a table."""

import re

import numpy as np

from .._messages import some
from .ids import are_row_numbers, is_id_name
from .matrices import are_words, read_block, squared_up
from .reading import Reading, Samples
from .sheet import Sheet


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
    if labels is None or is_id_name(sheet.cells[0, 0]):
        return Samples(block.values, labels)
    # What pandas, R and MATLAB make up when there are no ids.
    if are_row_numbers(numbers := [re.sub("^(Var|V|X)", "", label) for label in labels]):
        return Samples(block.values, aliases=numbers)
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
