"""Give each term its columns of numbers.

Every level gets a column, and so does every combination of levels that occurs. What a term adds is
found by rank afterwards, so no result depends on a choice of contrasts or on the order of the terms.
"""

import math
from collections import Counter
from collections.abc import Collection
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._memory import require_memory
from .._messages import some
from .._types import Floats
from . import slips
from .dates import as_times, in_days
from .formulas.arithmetic import compute
from .formulas.expressions import Expression, in_formula
from .formulas.operators import Product, name_of
from .groupings import combinations
from .terms import MODEL, RESIDUAL, TOTAL, Term, indicators, is_factor, no_residual

#: A factor's labels, or its numbers of shape (samples, columns).
Values: TypeAlias = pd.Categorical | Floats


def code_terms(
    products: list[Product], frame: pd.DataFrame, declared: Collection[str], in_a_formula: bool
) -> tuple[tuple[Term, ...], pd.DataFrame, list[str]]:
    """Give the terms, the table with its dates as days, and notes on how columns were treated.

    The user made the `declared` columns categorical.
    """
    values: dict[Expression, Values] = {}
    notes, days = [], {}
    for factor in dict.fromkeys(factor for term in products for factor in term):
        if factor.is_column:
            given = frame[factor.columns[0]]
            used, found = _as_typed(given, given.name in declared, factor, in_a_formula)
            values[factor] = (
                used.array if used.dtype == "category" else used.to_numpy(float)[:, None]
            )
            if factor.python is None and used is not given and used.dtype == float:
                days[given.name] = used
        else:
            values[factor], found = _computed(factor, frame)
        notes += found
        if not isinstance(values[factor], pd.Categorical):
            notes += [
                note for name in factor.columns for note in slips.review_placeholders(frame[name])
            ]
    if products:
        _check_size(products, values, frame.index)
    terms = tuple(
        _term(term, [values[factor] for factor in term], frame.index) for term in products
    )
    if days:
        frame = frame.copy()
        frame[list(days)] = pd.DataFrame(days)
    return terms, frame, notes


def _as_typed(
    column: pd.Series, declared: bool, factor: Expression, in_a_formula: bool
) -> tuple[pd.Series, list[str]]:
    """Let a column's type decide whether it is a factor or a slope, and question that choice."""
    name, kind = str(column.name), column.dtype.kind
    # Two dates are two groups however they are read.
    if declared or (kind == "O" and len(column.dtype.categories) <= 2):
        return column, slips.review_dated_groups(column)
    if kind == "c":
        raise ValueError(
            f"Column {name!r} has type {column.dtype}. Turn it into real numbers, or write "
            f"C({in_formula(name)}) to make each value a group."
        )
    if kind in "biuf" and factor.python is not None:  # I(x) confirms a slope.
        return column, []
    if kind == "b":
        return column.astype("category"), []
    if (times := as_times(column, name)) is not None:
        return _as_days(times, name, in_formula(name))
    if kind == "O":
        return column, slips.review_text(column)
    return column, slips.review_numbers(column, in_a_formula=in_a_formula)


def _as_days(times: pd.Series, name: str, code: str) -> tuple[pd.Series, list[str]]:
    what = "durations, and is treated as a number of days"
    if times.dtype.kind == "M":
        first, last = times.min(), times.max()
        what = (
            f"dates from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and is treated as a number: the days "
            "since the first"
        )
        times = times - first
    return in_days(times), [
        f"{name!r} holds {what}. In a formula, write as.numeric({code}) to confirm that, or C({code}) "
        "to make each value a group."
    ]


def _computed(factor: Expression, frame: pd.DataFrame) -> tuple[Values, list[str]]:
    try:
        found, dated = compute(factor, frame)
        notes = [f"In {factor.name!r}, dates and durations count in days."] if dated else []
        if getattr(found, "dtype", np.dtype(float)).kind in "Mm":
            found, notes = _as_days(pd.Series(found), factor.name, factor.name)
        return _values(found, len(frame)), notes
    except Exception as error:  # It is the user's own code.
        texts = [name for name in factor.columns if frame[name].dtype.kind in "OMm"]
        hint = f" If {some(texts)} should be numbers, use as.numeric()." if texts else ""
        raise ValueError(
            f"Cannot compute {factor.name!r} from the data: {str(error).rstrip('.')}."
            + (hint if isinstance(error, TypeError) else "")
        ) from None


def _values(found: object, count: int) -> Values:
    """Sort what a function gave into labels and numbers."""
    kind = getattr(getattr(found, "__formulaic_metadata__", None), "kind", None)
    found = getattr(found, "__wrapped__", found)
    if isinstance(found, dict):
        found = np.column_stack([part for key, part in found.items() if str(key)[:2] != "__"])
    array = np.asarray(found)
    if array.ndim not in (1, 2) or len(array) != count:
        raise ValueError("it does not give a value for each sample")
    if array.dtype.kind == "c":
        raise ValueError("it gives complex numbers")
    if array.ndim == 1:
        series = pd.Series(found).infer_objects()
        if series.dtype.kind not in "biuf" or getattr(kind, "value", "") == "categorical":
            return pd.Categorical(series).remove_unused_categories()
    numbers = array.astype(float).reshape(count, -1)
    if numbers.shape[1] > 1 and is_factor(numbers):
        return pd.Categorical([f"level {code + 1}" for code in numbers.argmax(axis=1)])
    return numbers


def _check_size(products: list[Product], values: dict[Expression, Values], ids: pd.Index) -> None:
    """Refuse what cannot be tested or held, before any column is built."""
    count, widths = len(ids), {}
    names = Counter([MODEL, RESIDUAL, TOTAL, *map(name_of, products)])
    for term in products:
        name, parts = name_of(term), [values[factor] for factor in term]
        if names[name] > 1:
            raise ValueError(f"{name!r} names another row of the result. Rename that column.")
        labels = [part for part in parts if isinstance(part, pd.Categorical)]
        numbers = [part for part in parts if not isinstance(part, pd.Categorical)]
        bad = np.any([p.isna() for p in labels] + [~np.isfinite(p).all(axis=1) for p in numbers], 0)
        if bad.any():
            raise ValueError(
                f"The term {name!r} is infinite or undefined for samples {some(ids[bad])}. "
                "Correct their values, or leave them out."
            )
        cells = int(combinations(labels).max()) + 1 if labels else 1
        widths[name] = cells * math.prod(part.shape[1] for part in numbers)
        if cells == count > 1 and all(part.any(axis=1).all() for part in numbers):
            raise no_residual(count, name, count - 1)
    # Each term's test keeps a basis of the whole model, and a decomposition takes several copies.
    total, widest = sum(widths.values()), max(widths, key=widths.__getitem__)
    require_memory(
        count * (total + 4 * widths[widest] + (len(widths) + 6) * min(total, count)),
        f"A design of {len(widths):,} terms and {total:,} columns for {count:,} samples",
        f"Its widest term is {widest!r}, with {widths[widest]:,} levels or columns. Merge levels, use "
        "fewer terms, or check that no number or id has become a factor.",
    )


def _term(term: Product, parts: list[Values], ids: pd.Index) -> Term:
    labels = [part for part in parts if isinstance(part, pd.Categorical)]
    columns = indicators(combinations(labels)) if labels else np.ones((len(ids), 1))
    df = math.prod(len(part.categories) - 1 for part in labels)
    for part in parts:
        if not isinstance(part, pd.Categorical):
            columns = (columns[:, :, None] * part[:, None, :]).reshape(len(ids), -1)
            df *= part.shape[1]
    if df == 0 or not np.ptp(columns, axis=0).any():
        raise ValueError(
            f"The term {name_of(term)!r} has one level only among the samples, so there is nothing to "
            "compare. Take it out of the design."
        )
    return Term(
        name=name_of(term),
        code=":".join(factor.code for factor in term),
        columns=columns,
        full_df=df,
        factors=frozenset(factor.identity for factor in term),
        variables=tuple(name for factor in term for name in factor.columns),
        labels=labels[0] if len(parts) == len(labels) == 1 else None,
    )
