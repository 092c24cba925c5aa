"""One frozen description of the predictors, matched to the samples."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._messages import check_choice, some, suggestion
from .._types import Floats, Ints
from . import formula, predictors
from .matching import Roster, match

MODEL, RESIDUAL, TOTAL = "(Model)", "(Residual)", "(Total)"


@dataclass(frozen=True, eq=False)
class Term:
    """One row of the table of results."""

    name: str
    #: As it would be typed in a formula.
    code: str
    columns: Floats
    #: Its degrees of freedom when no other term overlaps it.
    full_df: int
    #: What it multiplies together, with ``C(x)`` counted as ``x``.
    factors: frozenset[str]
    #: The columns of the data that it reads.
    variables: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Design:
    """The terms and restrictions, over the samples that take part."""

    terms: tuple[Term, ...]
    #: The variables that the terms read, indexed by the samples' ids or positions.
    data: pd.DataFrame
    #: Where those samples are in the response.
    kept: Ints
    blocks: Ints | None = None
    clusters: Ints | None = None
    dropped: tuple[Any, ...] = ()
    on_dropped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def term(self, name: Any) -> Term:
        """Find a term by its name, or by any spelling of its factors."""
        for term in self.terms:
            if term.name == name:
                return term
        factors = {_plain(part.strip()).replace(" ", "") for part in str(name).split(":")}
        for term in self.terms:
            if {factor.replace(" ", "") for factor in term.factors} == factors:
                return term
        names = [term.name for term in self.terms]
        raise ValueError(f"The design has no term {name!r}. {suggestion(name, names)}")

    def levels(self, term: Term) -> pd.Categorical | None:
        """Give each sample's level of a term that is a single factor, or else None."""
        if len(term.factors) > 1 or not formula.is_factor(term.columns):
            return None
        codes = term.columns.argmax(axis=1)
        values = self.data[list(term.variables)].iloc[:, 0]
        if values.groupby(codes).nunique().max() == 1 and values.nunique() == len(set(codes)):
            return pd.Categorical(values).remove_unused_categories()
        return pd.Categorical([f"level {code + 1}" for code in codes])

    def subset(self, rows: Ints) -> "Design":
        """Keep some of the samples."""
        return replace(
            self,
            terms=tuple(replace(term, columns=term.columns[rows]) for term in self.terms),
            data=self.data.iloc[rows],
            kept=self.kept[rows],
            blocks=None if self.blocks is None else pd.factorize(self.blocks[rows])[0],
            clusters=None if self.clusters is None else pd.factorize(self.clusters[rows])[0],
        )


def build_design(
    design: Any,
    data: Any,
    roster: Roster,
    *,
    missing: str = "raise",
    blocks: Any = None,
    clusters: Any = None,
) -> Design:
    """Match the predictors to the samples, settle missing values, and compute the terms."""
    check_choice("missing", missing, ["raise", "drop"])
    if not isinstance(data, pd.DataFrame | dict | None):
        raise ValueError(
            f"data must be a DataFrame or a dict of columns; got a {type(data).__name__}."
        )
    if isinstance(design, predictors.Groups):
        labels = _grouping(design.given, "group", data, roster)
        table = labels.astype("category").to_frame(str(labels.name))
        parsed = formula.main_effects(table.columns)
    elif not isinstance(design, str):
        table = _matched(predictors.as_table(design), design, roster, "design")
        parsed = formula.main_effects(table.columns)
        if not parsed:
            raise ValueError("The design has no columns. Give it at least one predictor.")
    elif data is None:
        raise ValueError(f"The formula {design!r} needs a table to read: pass it as data.")
    else:
        parsed = formula.parse(design)
        table = _matched(pd.DataFrame(data), data, roster, "data")

    reads = [
        [name for f in formula.factors_of(term) for name in formula.columns_in(f, list(table))]
        for term in parsed
    ]
    variables = [
        _column(table, name) for name in dict.fromkeys(n for names in reads for n in names)
    ]
    groupings = {
        what: _grouping(given, what, data, roster, table)
        for what, given in [("blocks", blocks), ("clusters", clusters)]
        if given is not None
    }
    notes: list[str] = []
    kept, on_dropped = _complete_rows([*variables, *groupings.values()], roster, missing)
    frame = pd.DataFrame(
        {values.name: predictors.typed(values.iloc[kept]) for values in variables},
        roster.labels[kept],
    )

    bare = {f.expr for term in parsed for f in term.factors if formula.is_bare(f)}
    for values in variables:
        declared = isinstance(values.dtype, pd.CategoricalDtype)
        if values.name in bare and not declared:
            notes += predictors.review_type(frame[values.name])
    for values in [*variables, *groupings.values()]:
        notes += predictors.review_labels(values.iloc[kept])
    codes = {what: pd.factorize(values.iloc[kept])[0] for what, values in groupings.items()}
    return Design(
        terms=tuple(_term(term, frame, names) for term, names in zip(parsed, reads, strict=True)),
        data=frame,
        kept=kept,
        blocks=codes.get("blocks"),
        clusters=codes.get("clusters"),
        dropped=tuple(roster.labels.delete(kept).tolist()),
        on_dropped=tuple(on_dropped),
        notes=tuple(dict.fromkeys(notes)),
    )


def _matched(rows: Any, given: Any, roster: Roster, what: str) -> Any:
    parts = given.values() if isinstance(given, dict) else [given]
    indexed = any(isinstance(part, pd.DataFrame | pd.Series) for part in parts)
    return match(rows, roster, what, indexed=indexed)


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table:
        raise ValueError(f"The data have no column {name!r}. {suggestion(name, table.columns)}")
    if isinstance(table[name], pd.DataFrame):
        raise ValueError(f"The data have more than one column named {name!r}. Rename all but one.")
    return table[name]


def _grouping(given: Any, what: str, data: Any, roster: Roster, table: Any = ()) -> pd.Series:
    """Give a label for each sample, from a vector or the name of a column of `table` or `data`."""
    if isinstance(given, str):
        if given not in table and data is not None:
            table = _matched(pd.DataFrame(data), data, roster, "data")
        return _column(pd.DataFrame(table), given)
    if np.ndim(given) != 1:
        raise ValueError(f"{what} must be a column's name, or a vector with one label a sample.")
    by_id = roster.ids is not None and isinstance(data, pd.DataFrame)
    if by_id and not isinstance(given, pd.Series) and not data.index.equals(roster.ids):
        raise ValueError(
            f"The rows of data are not in the samples' order, so it is unclear which order {what} "
            "follows. Pass a column's name, or a Series indexed by id."
        )
    return _matched(
        pd.Series(given, name=getattr(given, "name", None) or what), given, roster, what
    )


def _complete_rows(
    columns: list[pd.Series], roster: Roster, missing: str
) -> tuple[Ints, list[str]]:
    gaps = np.zeros(roster.count, dtype=bool)
    incomplete = []
    for values in columns:
        absent = predictors.is_missing(values)
        if absent.any():
            if missing == "raise":
                raise ValueError(
                    f"{values.name!r} is missing for samples {some(roster.labels[absent])}. Fill in the "
                    "values, or pass missing='drop' to leave those samples out."
                )
            gaps |= absent
            incomplete.append(values.name)
    if gaps.all():
        raise ValueError(f"No sample is left: each lacks a value in {some(incomplete)}.")
    note = (
        f"Left out {gaps.sum()} of {roster.count} samples for missing values in "
        f"{some(dict.fromkeys(incomplete))}: {some(roster.labels[gaps], 10)}."
    )
    return np.flatnonzero(~gaps), [note] if gaps.any() else []


def _plain(factor: str) -> str:
    wrapped = re.fullmatch(r"C\((`[^`]*`|\w+)(,.*)?\)", factor)
    return (wrapped[1] if wrapped else factor).strip("`")


def _term(parsed: Any, frame: pd.DataFrame, variables: list[str]) -> Term:
    name = formula.name_of(parsed)
    if name in (MODEL, RESIDUAL, TOTAL):
        raise ValueError(f"{name!r} names a row of the result. Rename that column.")
    columns, df = formula.evaluate(parsed, frame)
    bad = ~np.isfinite(columns).all(axis=1)
    if bad.any():
        raise ValueError(
            f"The term {name!r} is infinite or undefined for samples {some(frame.index[bad])}. "
            "Correct their values, or leave them out."
        )
    if df == 0 or not np.ptp(columns, axis=0).any():
        raise ValueError(
            f"The term {name!r} has one level only among the samples, so there is nothing to compare. "
            "Take it out of the design."
        )
    factors = frozenset(_plain(factor.expr) for factor in formula.factors_of(parsed))
    return Term(name, formula.code_of(parsed), columns, df, factors, tuple(variables))
