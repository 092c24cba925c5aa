"""From delimited text to rows of cells."""

import csv
import io
import itertools
import re
from collections import Counter
from pathlib import Path

from .sheet import Rows

# On a tie the earlier wins, since commas may be decimal and spaces may be part of a label.
_DELIMITERS = "\t;|, "


def rows_of(text: str, name: str) -> tuple[Rows, str]:
    """Give the rows of the file of this name, and its delimiter."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else find_delimiter(text, name)
    try:
        return split(text, delimiter, strict=True), delimiter
    except ValueError:
        # Spaces after a closing quote do no harm, as long as no quote swallows the next line.
        rows = split(text, delimiter, strict=False)
        if any("\n" in cell for _, cells in rows for cell in cells):
            raise
        return rows, delimiter


def split(text: str, delimiter: str, *, strict: bool) -> Rows:
    """Cut each line into cells, minding quotation marks."""
    if not delimiter:
        delimiter = "\x1f"  # One column: split on something that is not there.
    if delimiter == " ":
        text = "\n".join(line.strip(" ") for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line} cannot be split into cells ({error}). Look there for a stray quotation mark."
        ) from None
    return rows


def find_delimiter(text: str, name: str) -> str:
    """Choose the delimiter that gives most lines the same number of cells, or "" for one column."""
    lines = [line for line in itertools.islice(io.StringIO(text), 60) if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    numbers = [re.fullmatch(r"\s*(-?\d+(,\d+)? +)+-?\d+(,\d+)?\s*", line) for line in lines[-3:]]
    if numbers and all(numbers):  # Spaces between numbers, with or without decimal commas.
        return " "
    shares = {}
    for delimiter in _DELIMITERS:
        try:
            rows = split("".join(lines), delimiter, strict=False)
        except ValueError:
            continue
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        # Rows may differ in length, where their last cells are empty.
        if widths.total() > len(rows) / 2:
            shares[delimiter] = (widths.total() + max(widths.values()) / 10) / len(rows)
    if len(shares) > 1 or (
        round(shares.get(" ", 0), 9) < 1.1 and {".csv", ".tsv"} & {*Path(name).suffixes}
    ):
        shares.pop(" ", None)
    return max(shares, key=shares.__getitem__, default="")
