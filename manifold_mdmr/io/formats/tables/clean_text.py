"""The quick route for text that is plain numbers, but for its first row and its first columns.

It gives the sheet that the careful route would, or else gives up and leaves the file to that.
"""

import itertools
import re
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from ...reading import TEXT_COST, Reading
from ..decoding import Source
from .delimited import find_delimiter, split
from .numbers import decimal_marks, is_number, plain_numbers
from .parsed import NARROW, Parsed
from .sheet import Rows, Sheet, clean, tidy

#: The bytes that a cell takes, counting the copies that are made of it.
_CELL_COST = 32
# This many lines at either end go the careful way too, since titles and totals stand there.
_ENDS = 3
_NUMBER = re.compile(r" *[-+]?(inf|(?!0\d)(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?) *", re.IGNORECASE)
_CONTROL = re.compile("[\0-\x08\r\ufeff]")


def read_clean(source: Source, reading: Reading) -> Sheet | None:
    """Read a wide table of numbers at the speed of compiled code, if that is all it is."""
    if reading.encoding or source.size > reading.max_bytes or any(map(is_number, reading.gaps)):
        return None
    try:
        with source.expanded() as stream:
            return _read(_lines(stream, reading), source.name, reading)
    except (ValueError, OSError, EOFError, zlib.error, zipfile.BadZipFile):
        return None


def _lines(stream: IO[bytes], reading: Reading) -> Iterator[tuple[int, bytes]]:
    """Give the lines that are not empty, with their numbers."""
    longest, total = int(min(reading.max_bytes / TEXT_COST, 2**30)), 0
    for number, line in enumerate(iter(lambda: stream.readline(longest), b""), 1):
        reading.check_size(total := total + len(line) + _CELL_COST)
        if len(line) == longest:
            raise ValueError("too long a line")
        if line := line.rstrip(b"\r\n"):
            yield number, line.removeprefix(b"\xef\xbb\xbf")


def _cells(lines: list[tuple[int, bytes]], delimiter: str) -> Rows:
    text = b"\n".join(line for _, line in lines).decode()
    if _CONTROL.search(text):
        raise ValueError("no plain text")
    rows = split(text + "\n", delimiter, strict=True)[: len(lines)]
    return [(number, cells) for (number, _), (_, cells) in zip(lines, rows, strict=True)]


def _read(lines: Iterator[tuple[int, bytes]], name: str, reading: Reading) -> Sheet | None:
    head = list(itertools.islice(lines, _ENDS))
    delimiter = find_delimiter(b"\n".join(line for _, line in head).decode(), name)
    if len(head) < _ENDS or not delimiter:
        return None
    model = _cells(head[1:2], delimiter)[0][1]
    width, gaps = len(model) - (model[-1:] == [""]), reading.gaps
    gap = next((text for text in reading.missing_values if text), None)
    words = [k for k in range(width) if not (_NUMBER.fullmatch(c := model[k]) or (c and c in gaps))]
    margin = max(words, default=0) + 1
    decimal = _decimal_mark(model[margin:], delimiter, reading)
    if width - margin < NARROW or decimal is None or gap is None:
        return None

    separator, tail = delimiter.encode(), deque(head, _ENDS)
    labels, rows = [], [np.zeros(width)]
    for number, line in itertools.chain(head[1:], lines):
        reading.check_size(len(rows) * width, _CELL_COST)
        tail.append((number, line))
        if delimiter == " " and (b"  " in line or b"\t" in line or line[:1] == b" "):
            line = b" ".join(line.split())
        *start, rest = line.removesuffix(separator).split(separator, margin)
        labels.append((number, separator.join([*start, b"0"])))
        rows.append(row := np.zeros(width))
        row[margin:] = plain_numbers(rest, delimiter, decimal, gaps).reshape(width - margin)
    values = np.array(rows)
    del rows

    scratch = replace(reading, notes=[])
    ends = tidy(_cells(head + list(tail), delimiter), delimiter, scratch)
    side = [[*map(clean, cells[:-1])] for _, cells in _cells(labels, delimiter)]
    odd = any(len(cells) != margin or re.search("#|Err:", "".join(cells)) for cells in side)
    # Long codes would run together as numbers.
    long = np.isfinite(values[(values >= 1e15) | (values <= -1e15)]).any()
    cut = ends.cells.shape != (2 * _ENDS, width) or ends.categorical or scratch.notes
    if len(values) < 2 * _ENDS or odd or long or cut:
        return None
    top, bare = ends.cells[0], any(map(str.isdigit, ends.cells[1:, margin:].flat))
    texts = np.array([top[:margin], *side], dtype=object)
    cells = Parsed(top, texts, values, decimal, bare, gap, *map(np.arange, values.shape))
    return Sheet(cells, np.array([head[0][0], *(number for number, _ in labels)]), delimiter)


def _decimal_mark(cells: list[str], delimiter: str, reading: Reading) -> str | None:
    """Find the mark from one line. Where that leaves a doubt, only a point is taken for granted."""
    marks = decimal_marks(cell.strip() for cell in cells[:50])
    if not marks and delimiter != ";" and reading.decimal != ",":
        return "."
    return marks.pop() if len(marks) == 1 and delimiter not in marks else None
