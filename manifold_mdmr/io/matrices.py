"""A block of numbers that may have labels along its top and its side."""

import re
from dataclasses import dataclass, replace

import numpy as np

from .._messages import some
from .._types import Floats
from .ids import absent, are_row_numbers, is_id_name, locate
from .numbers import is_number
from .reading import Reading
from .sheet import Sheet


@dataclass(frozen=True, eq=False)
class Block:
    """Numbers, and the labels of their rows and columns."""

    values: Floats
    rows: list[str] | None = None
    columns: list[str] | None = None

    @property
    def is_square(self) -> bool:
        """Whether there are as many rows as columns."""
        return self.values.ndim == 2 and self.values.shape[0] == self.values.shape[1]


def are_words(cells: list[str], reading: Reading) -> bool:
    """Tell whether most cells that hold something hold no number."""
    present = [cell for cell in cells if cell and cell not in reading.missing_values]
    return sum(not is_number(cell) for cell in present) > len(present) / 2


def is_header(sheet: Sheet, reading: Reading) -> bool:
    """Tell whether the first row is names rather than numbers, which may begin with their own label."""
    first = sheet.cells[0].tolist()
    if not first[0] or is_id_name(first[0]) or are_words(first[1:] or first, reading):
        return True
    numeric = [k for k, cell in enumerate(first) if is_number(cell)]
    codes, below = [first[k] for k in numeric], sheet.cells[1:30, numeric].ravel()
    counts = [str(k) for k in range(len(first))] == first
    # Whole numbers, all different, above fractions: an atlas's codes, or wavelengths.
    fractions = _are_codes(codes) and sum(map(_is_whole, below)) < len(below) / 10
    if len(codes) > 1 and (counts or fractions):
        if not counts or len(codes) < 4:
            reading.notes.append(f"the first row, {some(first)}, was taken for the columns' names.")
        return True
    return False


def _is_whole(cell: str) -> bool:
    return cell.lstrip("-").isdigit()


def read_block(sheet: Sheet, reading: Reading) -> Block:
    """Separate the labels from the numbers. Labels may be numbers themselves."""
    cells = sheet.cells
    first, side = cells[0].tolist(), cells[1:, 0].tolist()
    if not any(cells.diagonal()) and all(map(is_number, first[1:])) and not _are_codes(first[1:]):
        return Block(sheet.numbers(reading))  # The empty corner is part of an empty diagonal.
    both = not is_number(first[0]) and _are_codes(first[1:]) and sorted(first[1:]) == sorted(side)
    top = both or is_header(sheet, reading)
    named = is_id_name(first[0]) and all(map(_is_whole, side))  # The subiculum is "Sub" too.
    labelled = are_words(side, reading) or both or not first[0] or named
    height, width = len(cells) - top, cells.shape[1] - labelled
    if reading.kind != "points":  # Codes that leave a square are its labels.
        if not top and height == width + 1 and _are_codes(first[labelled:]):
            top = True
        elif not labelled and width == height + 1 and _are_codes(cells[int(top) :, 0].tolist()):
            labelled = True
    sheet = sheet.with_header() if top else sheet
    rows = sheet.cells[:, 0].tolist() if labelled else None
    sheet = sheet.columns(slice(int(labelled), None))
    if sheet.cells.size == 0:
        raise ValueError("there are no numbers in it. Check the file and its delimiter.")
    values = sheet.numbers(reading)
    if not top and values.shape[0] == values.shape[1] + 1 and np.isnan(values[0]).all():
        values = np.column_stack(
            [values, np.full(len(values), np.nan)]
        )  # a triangle with no diagonal
    return Block(values, rows, sheet.header)


def _are_codes(cells: list[str]) -> bool:
    return all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)


def squared_up(block: Block, reading: Reading) -> Block:
    """Put a square block's columns in the order of its rows, and mirror a lone triangle."""
    values, rows, columns = block.values, block.rows, block.columns
    if rows is not None and columns is not None and _bare(rows) != _bare(columns):
        if are_row_numbers(rows) and absent(rows, columns):
            rows = columns
        elif not are_row_numbers(columns) or not absent(rows, columns):
            if odd := absent(rows, columns) + absent(columns, rows):
                raise ValueError(
                    f"the rows and the columns must carry the same labels. Check {some(odd)}."
                )
            values = values[:, locate(rows, columns)]
    labels = rows or columns
    if labels is not None and (len(set(labels)) < len(labels) or "" in labels):
        odd = [label for label in dict.fromkeys(labels) if labels.count(label) > 1 or not label]
        raise ValueError(f"each row and column needs a label of its own. Check {some(odd)}.")
    blank, above = np.isnan(values), ~np.tri(len(values), dtype=bool)
    if any(blank[half].all() and not blank[half.T].any() for half in (above, above.T)):
        reading.notes.append("one triangle is empty, and was filled in from the other.")
        values = np.where(blank, values.T, values)
    return replace(block, values=values, rows=labels, columns=labels)


def _bare(labels: list[str]) -> list[str]:
    """Undo what R does to the names of columns: an X before a digit, and dots for other signs."""
    return [re.sub(r"^X(?=\d)", "", re.sub(r"\W", ".", label)) for label in labels]
