"""The cells of a large table of numbers, held as numbers and spelt out only when asked for."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ...._types import Floats, Ints
from .numbers import as_cell, plain_numbers

#: A table of up to this many columns may be a list of edges.
NARROW = 8
# The least number that could be a date, such as 2021.03.
_EARLIEST = 1900

Index: TypeAlias = int | slice | Sequence[int]


@dataclass(frozen=True, eq=False)
class Parsed:
    """Stands in for an array of text. The file's first row and first columns are kept as written."""

    top: np.ndarray
    side: np.ndarray
    #: The whole table, with anything in the place of `top` and `side`.
    values: Floats
    decimal: str
    #: Whether the file writes 1 rather than 1.0.
    bare: bool
    #: How a missing value is spelt.
    gap: str
    #: The part of the file that this stands for.
    rows: Ints
    columns: Ints

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.rows), len(self.columns)

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.rows) * len(self.columns)

    @property
    def flat(self) -> Iterator[str]:
        """Every cell, row by row."""
        return (self._cell(i, j) for i in self.rows for j in self.columns)

    def __getitem__(
        self, key: Index | tuple[Index, Index]
    ) -> Any:  # A str or an array, as in NumPy.
        down, across = key if isinstance(key, tuple) else (key, slice(None))
        rows, columns = self.rows[down], self.columns[across]
        if rows.ndim == 0 and rows == 0:
            return self.top[columns]
        if (columns < self.side.shape[1]).all():
            return self.side[rows][..., columns] if columns.ndim else self.side[rows, columns]
        cells = [self._cell(i, j) for i in rows.ravel().tolist() for j in columns.ravel().tolist()]
        return np.array(cells, dtype=object).reshape(rows.shape + columns.shape)[()]

    def _cell(self, i: int, j: int) -> str:
        if i == 0:
            return self.top[j]
        if j < self.side.shape[1]:
            return self.side[i, j]
        if (value := self.values.item(i, j)) != value:
            return self.gap
        text = as_cell(value) if self.bare or not value.is_integer() else f"{value:.1f}"
        return text.replace(".", self.decimal)

    def part(self, rows: Index, columns: Index) -> "Parsed":
        """Keep some rows and columns."""
        return replace(self, rows=self.rows[rows], columns=self.columns[columns])

    def textual(self) -> list[int]:
        """List the columns that may hold labels, dates or nothing."""
        least = np.fmin.reduce(self.values[1:], axis=0)[self.columns]
        return np.flatnonzero((self.columns < self.side.shape[1]) | ~(least < _EARLIEST)).tolist()

    def numbers(self, gaps: Collection[str]) -> Floats:
        """Give every cell as a number, or raise a `ValueError` if one is not plainly that."""

        def read(cells: np.ndarray) -> Floats:
            line = "\t".join(cells).encode()
            return plain_numbers(line, "\t", self.decimal, gaps).reshape(len(cells))

        values = self.values[self.rows[:, None], self.columns]
        for k in np.flatnonzero(self.rows == 0).tolist():
            values[k] = read(self[k])
        for k in np.flatnonzero(self.columns < self.side.shape[1]).tolist():
            values[:, k] = read(self[:, k])
        return values
