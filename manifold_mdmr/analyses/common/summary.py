"""What all results share: a table that cannot be changed, notes, and two ways to print."""

import html
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._messages import Remark, warn
from ..._types import Points
from ...design.terms import Design


def announce(notes: Iterable[str], design: Design | None = None) -> tuple[str, ...]:
    """Warn of each note once, and list them after any word on samples that the user chose to drop."""
    distinct = tuple(dict.fromkeys(notes))
    for note in distinct:
        if not isinstance(note, Remark):
            warn(note)
    return distinct if design is None else (*design.on_dropped, *distinct)


def frozen(array: Points) -> Points:
    """Give a read-only view."""
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of an analysis. It cannot be changed, prints as a summary, and pickles.

    Attributes
    ----------
    notes : tuple of str
        Whatever must be known to read the table rightly.
    """

    _table: pd.DataFrame
    _title: str
    _lines: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """The results, as a fresh copy."""
        return self._table.copy()

    def __repr__(self) -> str:
        below = [*self._lines, *(f"Note: {note}" for note in self.notes)]
        wrapped = [textwrap.fill(line, 88, subsequent_indent="  ") for line in below]
        text = "(no rows)" if self._table.empty else formatted(self._table).to_string()
        rows = [row.rstrip() for row in text.splitlines()]
        return "\n".join([self._title, "", *rows, "", *wrapped]).rstrip()

    def _repr_html_(self) -> str:
        lines = "<br>".join(map(_escaped, self._lines))
        notes = "".join(f"<p><b>Note:</b> {_escaped(note)}</p>" for note in self.notes)
        table = formatted(self._table).to_html(escape=True, border=0)
        # The classes keep MathJax away from dollar signs in users' labels.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{_escaped(self._title)}</b></p>'
            f"{table}<p>{lines}</p>{notes}</div>"
        )


def _escaped(text: str) -> str:
    return html.escape(text, quote=False)


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    """Round a table for reading."""
    table = table.drop(columns=["first", "second"], errors="ignore")  # The index says as much.
    shown = pd.DataFrame(
        {name: [_cell(name, v) for v in table[name]] for name in table}, table.index
    )
    if "p" in table and "F" in table:  # A p that could not be computed must not look like a blank.
        shown["p"] = shown["p"].mask(
            table["p"].isna().to_numpy() & table["F"].notna().to_numpy(), "NaN"
        )
    return shown.rename_axis([None] * table.index.nlevels)


def _cell(column: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if np.isnan(value):
        return ""
    if column == "p" or column.startswith("p_"):
        return f"{value:.4f}" if value >= 1e-4 else f"{value:.1e}"
    if column == "den_df":
        return f"{value:.1f}".removesuffix(".0")
    if column in ("seconds", "z"):
        return f"{value:.2f}"
    if column in ("r2", "F", "negative_share", "adjusted_r2") and abs(value) < 1e5:
        return f"{value:.4f}"
    return f"{value:#.5g}".rstrip(".")
