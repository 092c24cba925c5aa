"""The functions that a formula can call: formulaic's, and the commonest of R's."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, encode_contrasts
from numpy.typing import ArrayLike

from ..._messages import some
from ..._types import Floats
from ..dates import as_times, in_days


def as_factor(
    values: ArrayLike, contrasts: object = None, *, levels: Iterable | None = None, **_: object
) -> pd.Categorical | Floats:
    """Make each value a group. Contrasts matter only if they span less than the groups do."""
    labels = pd.Series(np.asarray(values) if hasattr(values, "__wrapped__") else values)
    if labels.dtype.kind == "f" and (labels % 1 == 0).all() and labels.abs().max() < 2**53:
        labels = labels.astype(int)
    if levels is not None and len(unlisted := labels[~labels.isin(levels)].unique()):
        raise ValueError(f"its levels lack {some(unlisted)}")
    groups = pd.Categorical(labels, levels)
    if contrasts is not None:
        coded = np.asarray(encode_contrasts(pd.Series(groups), contrasts, output="numpy"), float)
        if not np.array_equal(coded, np.eye(len(groups.categories))[groups.codes]):
            return coded
    return groups


def _factor(
    values: ArrayLike, levels: list | None = None, labels: list | None = None, ordered: bool = False
) -> pd.Categorical:
    groups = pd.Categorical(as_factor(values, levels=levels))
    return groups if labels is None else groups.rename_categories(labels)


def _relevel(values: ArrayLike, ref: object) -> pd.Categorical:
    groups = _factor(values)
    return groups.reorder_categories([ref, *groups.categories.drop(ref)])


def _interaction(*factors: ArrayLike) -> pd.Categorical:
    return pd.Categorical([":".join(map(str, cell)) for cell in zip(*factors, strict=True)])


def _as_numeric(values: ArrayLike) -> pd.Series:
    """Give the numbers that the labels spell, a date's days, or else ordered levels' ranks."""
    series = pd.Series(values)
    if (times := as_times(series, "it")) is not None:
        return in_days(times)
    numbers = pd.to_numeric(series.astype(object), errors="coerce").astype(float)
    if numbers.isna().all() and series.dtype == "category" and series.cat.ordered:
        return series.cat.codes + 1.0
    if numbers.isna().any():
        raise ValueError(f"{some(series[numbers.isna()].unique())} cannot be read as numbers")
    return numbers


def _as_date(values: pd.Series | str, format: str | None = None) -> pd.Series | pd.Timestamp:
    if isinstance(values, str):
        return _as_date(pd.Series([values]), format)[0]
    if format is not None:
        return pd.to_datetime(values.astype(str), format=format)
    if (times := as_times(values, "it")) is None:
        raise ValueError("its values are not dates in a known spelling; give their format too")
    return times


def _log(values: Floats, base: float = np.e) -> Floats:
    return np.log(values) / np.log(base)


#: These make a factor of their first argument, which then counts as the column itself.
FACTORS: dict[str, Callable] = {
    "C": as_factor,
    "relevel": _relevel,
    **dict.fromkeys(["factor", "as.factor", "ordered", "as.ordered", "as.character"], _factor),
}
#: These are given floats, whatever the type of a column.
ON_NUMBERS: dict[str, Callable] = {
    **{name: TRANSFORMS[name] for name in ["bs", "cc", "cr", "cs", "poly"]},
    **{name: TRANSFORMS[name] for name in ["center", "scale", "standardize"]},
    **{name: getattr(np, name) for name in ["exp", "exp2", "expm1", "log2", "log10", "log1p"]},
    **{name: getattr(np, name) for name in ["sqrt", "sign", "floor", "trunc", "ceil"]},
    **{name: getattr(np, name) for name in ["sin", "cos", "tan", "tanh"]},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ["sin", "cos", "tan", "sinh", "tanh"]},
    "ceiling": np.ceil,
    "exp10": lambda values: 10.0**values,  # formulaic's raises the values to the tenth power.
    "log": _log,
    "pmax": lambda a, b: np.maximum(a, b),
    "pmin": lambda a, b: np.minimum(a, b),
    "pow": lambda base, exponent: base**exponent,
    "sd": lambda values: np.std(values, ddof=1),
    "var": lambda values: np.var(values, ddof=1),
}
VOCABULARY: dict[str, object] = {
    **TRANSFORMS,
    **FACTORS,
    **ON_NUMBERS,
    **dict.fromkeys(["as.numeric", "as.double"], _as_numeric),
    "as.integer": lambda values: np.trunc(_as_numeric(values)),
    "as.Date": _as_date,
    "c": lambda *values: list(values),
    "cut": pd.cut,
    "ifelse": np.where,
    "interaction": _interaction,
    "mean": lambda values: pd.Series(values).mean(),
    "median": lambda values: pd.Series(values).median(),
    "rank": lambda values: pd.Series(values).rank(),
    "pi": np.pi,
    "TRUE": True,
    "FALSE": False,
}
_CURVE = "Write a curve as poly({0}, 2), bs({0}, df=4) or cr({0}, df=3, constraints='center')."
_CLUSTERS = "Write a random effect as (1 | {0}), or take it out and pass clusters={0!r}."
#: What other programs write, and what to do here. {0} is the first column that the call names.
ELSEWHERE = {
    "Error": _CLUSTERS,
    "cluster": _CLUSTERS,
    "strata": "Take it out of the formula, and pass blocks={0!r}.",
    "Condition": "Write what it holds as ordinary terms, before the others, which are then adjusted "
    "for them.",
    "offset": "Distances have no scale on which to fix a slope. Make it an ordinary term instead.",
    "ns": _CURVE,
    "rcs": _CURVE,
    "s": _CURVE,
}
