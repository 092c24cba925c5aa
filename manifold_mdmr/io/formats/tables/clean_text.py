"""The quick route for text that is plain numbers, but for its first row and its first columns.

It gives the sheet that the careful route would, or else gives up and leaves the file to that.
"""

import contextlib
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO, NamedTuple

import numpy as np

from ...._types import Floats, Ints
from ...reading import TEXT_COST, Reading
from ..decoding import Source
from .delimited import find_delimiter, split
from .numbers import decimal_marks, empty_cells, is_number, plain_numbers
from .parsed import NARROW, Parsed
from .sheet import Rows, Sheet, cleaned, tidy

#: The bytes that a number and a label take, counting the copies that are made of them.
_NUMBER_COST, _LABEL_COST = 32, 64
#: A narrow table of fewer bytes gains nothing.
_SMALL = 20_000
_BATCH = 2**15
# This many lines at either end go the careful way too, since titles and totals stand there.
_ENDS = 3
_NUMBER = re.compile(r" *[-+]?(inf|(?!0\d)(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?) *", re.IGNORECASE)
_CONTROL = re.compile("[\0-\x08\r\ufeff]")


class _Unfit(ValueError):
    """The file is not for this route."""


class _Batch(NamedTuple):
    numbers: Ints
    lines: list[bytes]


@dataclass(frozen=True)
class _Plan:
    """What the first lines show of all the others."""

    delimiter: str
    decimal: str
    width: int
    #: How many columns are kept as text.
    margin: int
    #: Whether each line ends in a delimiter.
    trailing: bool


class _Seen(NamedTuple):
    """What the lines so far have held."""

    labels: dict[bytes, str]
    #: How missing values were written: "empty", "word" or both.
    gaps: set[str]


def read_clean(source: Source, reading: Reading) -> Sheet | None:
    """Read a table of numbers at the speed of compiled code, if that is all it is."""
    if reading.verbatim or reading.encoding or source.size > reading.max_bytes:
        return None
    if not reading.missing_values or any(map(is_number, reading.missing_values)):
        return None
    try:
        with source.expanded() as stream:
            return _read(_batches(stream, reading), source, reading)
    except (ValueError, OSError, EOFError, zlib.error, zipfile.BadZipFile):
        return None


def _require(condition: object) -> None:
    if not condition:
        raise _Unfit


def _batches(stream: IO[bytes], reading: Reading) -> Iterator[_Batch]:
    """Give the lines that are not empty, with their numbers. Each batch but the last has several."""
    longest, total, first = int(min(reading.max_bytes / TEXT_COST, 2**30)), 0, 1
    while piece := stream.read(_BATCH):
        ends = [stream.readline(longest) for _ in range(_ENDS)]
        _require(max(map(len, ends)) < longest)
        piece = b"".join([piece if total else piece.removeprefix(b"\xef\xbb\xbf"), *ends])
        lines = (piece.replace(b"\r\n", b"\n") if b"\r" in piece else piece).split(b"\n")
        reading.check_size(total := total + len(piece) + 8 * len(lines))
        filled = np.flatnonzero(np.fromiter(map(bool, lines), bool, len(lines)))
        if filled.size:
            yield _Batch(first + filled, [*filter(None, lines)])
        first += len(lines) - 1


def _text(lines: Sequence[bytes]) -> str:
    _require(not _CONTROL.search(text := b"\n".join(lines).decode()))
    return text


def _rows(batch: _Batch, delimiter: str) -> Rows:
    rows = split(_text(batch.lines), delimiter, strict=True)
    return [(n, cells) for n, (_, cells) in zip(batch.numbers.tolist(), rows, strict=True)]


def _plan(head: _Batch, source: Source, reading: Reading) -> _Plan:
    delimiter = find_delimiter(_text(head.lines), source.name)
    _require(len(head.lines) == _ENDS and delimiter)
    rows = [cells for _, cells in _rows(head, delimiter)]
    model, gaps = rows[1], reading.gaps
    trailing = rows[0][-1:] == model[-1:] == [""]
    width = len(model) - trailing
    words = [k for k in range(width) if not (_NUMBER.fullmatch(model[k]) or model[k] in gaps)]
    # The second column of a narrow table may number the far ends of edges.
    margin = max([*words, int(2 < width <= NARROW and model[1].isdigit())]) + 1
    _require(width - margin >= (NARROW if source.size < _SMALL else 1))
    # Where these lines leave the decimal mark in doubt, only a point is taken for granted.
    marks = decimal_marks(cell.strip() for cells in rows[1:] for cell in cells[margin:][:50])
    marks = marks or ({"."} if delimiter != ";" and reading.decimal != "," else set())
    _require(len(marks) == 1 and delimiter not in marks)
    return _Plan(delimiter, marks.pop(), width, margin, trailing)


def _parse(
    lines: list[bytes], plan: _Plan, reading: Reading, seen: _Seen
) -> tuple[np.ndarray, Floats]:
    """Give some lines' columns of text, and their rows of numbers."""
    gap, margin = plan.delimiter.encode(), plan.margin
    if gap == b" ":
        lines = [b" ".join(x.split()) if b"  " in x or b"\t" in x else x.strip(gap) for x in lines]
    elif plan.trailing:
        lines = [line.removesuffix(gap) for line in lines]
    _require({*map(bytes.count, lines, itertools.repeat(gap))} == {plan.width - 1})
    labels, rest = _parted(lines, plan)
    values = np.zeros((len(lines), plan.width))
    numbers = plain_numbers(rest, plan.delimiter, plan.decimal, reading.gaps)
    values[:, margin:] = numbers.reshape(len(lines), -1)
    # Long codes would run together as numbers.
    _require(
        numbers.size == values[:, margin:].size and np.isinf(numbers[np.abs(numbers) >= 1e15]).all()
    )
    if gaps := int(np.isnan(numbers).sum()):
        empty = int(empty_cells(rest, gap).sum())
        seen.gaps.update(["empty"] * (empty > 0), ["word"] * (empty < gaps))
    return np.column_stack([_labels(column, plan.delimiter, seen) for column in labels]), values


def _parted(lines: list[bytes], plan: _Plan) -> tuple[Sequence[Sequence[bytes]], bytes]:
    """Give the columns of text, and all the numbers as one line."""
    gap = plan.delimiter.encode()
    if plan.width > NARROW:
        *labels, rests = zip(*[line.split(gap, plan.margin) for line in lines], strict=True)
        return labels, gap.join(rests)
    # Short lines are quicker to cut all at once.
    cells = gap.join(lines).split(gap)
    columns = [cells[k :: plan.width] for k in range(plan.margin)]
    for k in range(plan.margin):
        del cells[:: plan.width - k]
    return columns, gap.join(cells)


def _labels(column: Sequence[bytes], delimiter: str, seen: _Seen) -> np.ndarray:
    """Clean a column of text. A label that recurs is cleaned and held once."""
    with contextlib.suppress(KeyError):
        return np.fromiter(map(seen.labels.__getitem__, column), object, len(column))
    text = _text(distinct := [*{*column}.difference(seen.labels)])
    _require("#" not in text and "Err:" not in text)
    cells = text.split("\n")
    if '"' in text:
        cells = ["".join(row) for _, row in split(text + "\n", delimiter, strict=True)]
    seen.labels.update(zip(distinct, cleaned(cells), strict=True))
    return _labels(column, delimiter, seen)


def _read(batches: Iterator[_Batch], source: Source, reading: Reading) -> Sheet:
    first = next(batches, _Batch(np.arange(0), []))
    head = tail = _Batch(first.numbers[:_ENDS], first.lines[:_ENDS])
    plan, count = _plan(head, source, reading), 1
    numbers, sides, seen = [head.numbers[:1]], [], _Seen({}, set())
    parts: list[Floats] = [np.zeros((1, plan.width))]
    for batch in itertools.chain([_Batch(first.numbers[1:], first.lines[1:])], batches):
        count += len(batch.lines)
        reading.check_size(count * (plan.width * _NUMBER_COST + plan.margin * _LABEL_COST))
        labels, values = _parse(batch.lines, plan, reading, seen)
        numbers.append(batch.numbers)
        sides.append(labels)
        parts.append(values)
        tail = _Batch(
            np.append(tail.numbers, batch.numbers)[-_ENDS:],
            [*tail.lines, *batch.lines[-_ENDS:]][-_ENDS:],
        )
    values, parts = np.concatenate(parts), []

    scratch = replace(reading, notes=[])
    ends = tidy(_rows(head, plan.delimiter) + _rows(tail, plan.delimiter), plan.delimiter, scratch)
    _require(count >= 2 * _ENDS and ends.cells.shape == (2 * _ENDS, plan.width))
    _require(not ends.categorical and not scratch.notes and len(seen.gaps) < 2)
    top, side = ends.cells[0], np.concatenate([ends.cells[:1, : plan.margin], *sides])
    # The careful route takes out a row or a column that is empty throughout.
    headed = all(top[1:]) and head.lines[0].count(plan.delimiter.encode()) >= plan.width - 1
    _require("empty" not in seen.gaps or (headed and all(side[1:, 0])))
    gap = "" if "empty" in seen.gaps else reading.missing_values[0]
    bare = any(map(str.isdigit, ends.cells[1:, plan.margin :].flat))
    cells = Parsed(top, side, values, plan.decimal, bare, gap, *map(np.arange, values.shape))
    return Sheet(cells, np.concatenate(numbers), plan.delimiter)
