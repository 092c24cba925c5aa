"""The columns that a design reads: their types, their gaps and their likely slips."""

import difflib
import itertools
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._messages import some

_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d+([ ,.'’]\d+)*\.?(e[-+]?\d+)?\s*", re.IGNORECASE)
_DECORATED = re.compile(rf"[<>≤≥~($€£]*{_NUMBER.pattern}[-%$€£+*)]*", re.IGNORECASE)
_CODES_FOR_MISSING = [-9999, -999, -99, 999, 9999]
_LABELS_FOR_MISSING = ["?", ".", "--", "null", "nan", "n/a", "n.a.", "missing", "#value!", "#ref!"]


@dataclass(frozen=True, eq=False)
class Groups:
    """A design that is one factor, whatever its type: a column's name, or a vector of labels."""

    given: Any


def as_table(predictors: Any) -> pd.DataFrame:
    """Give predictors that came without a formula as a table with text for column names."""
    if isinstance(predictors, pd.DataFrame | dict):
        return pd.DataFrame(predictors).rename(columns=str)
    if np.ndim(predictors) == 2:
        table = pd.DataFrame(predictors)
        return table.set_axis([f"x{k + 1}" for k in range(table.shape[1])], axis=1)
    if np.ndim(predictors) != 1:
        raise ValueError(
            "design must be a formula, a vector of labels, a Series, a DataFrame or a 2-D array; "
            f"got {predictors!r:.60}."
        )
    series = pd.Series(predictors).infer_objects()
    default = "x" if series.dtype.kind in "iuf" else "group"
    return series.to_frame(default if series.name is None else str(series.name))


def is_missing(values: pd.Series) -> Any:
    """Mark NaN, None and blank text."""
    missing = values.isna().to_numpy()
    if values.dtype.kind != "O":
        return missing
    return missing | [isinstance(value, str) and not value.strip() for value in values.tolist()]


def typed(values: pd.Series) -> pd.Series:
    """Give a complete column a plain type: numbers, booleans, or a categorical with no idle level."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    if values.dtype == object and pd.api.types.infer_dtype(values) == "decimal":
        return values.astype(float)
    values = values.infer_objects()
    if values.dtype.kind in "biuf":
        return values.astype({"b": bool, "f": float}.get(values.dtype.kind, np.int64))
    return values if values.dtype.kind in "Mmc" else values.astype(object).astype("category")


def review_type(values: pd.Series) -> list[str]:
    """Question a column that the formula names bare, so that its type decides how it is treated."""
    name = values.name
    if values.dtype.kind in "Mmc":
        raise ValueError(
            f"Column {name!r} has type {values.dtype}. Turn it into real numbers, or write "
            f"C({_in_formula(name)}) to make each value a group."
        )
    if values.dtype.kind == "b":
        return []
    if values.dtype.kind in "iuf":
        return _review_numbers(values)
    return _review_text(values)


def _review_text(values: pd.Series) -> list[str]:
    name, levels = values.name, [str(level) for level in values.unique()]
    codes = {level.lstrip("0") or "0" for level in levels}
    counted = [str(k) for k in range(len(levels) + 1)]
    few = all(map(str.isdigit, levels)) and len(levels) <= min(8, len(values) / 3)
    if few or (codes in ({*counted[1:]}, {*counted[:-1]}) and len(levels) <= len(values) / 2):
        return []  # Numbered groups, made text on purpose.
    words = [level for level in levels if not _NUMBER.fullmatch(level)]
    commas = [level for level in levels if "," in level]
    numbers = sum(bool(_DECORATED.fullmatch(level)) for level in levels)
    if numbers > max(4, 2 * (len(levels) - numbers)):
        problem = f"numbers, but also {some(words)}" if words else "numbers stored as text"
        if commas and not words:
            problem += f", such as {commas[0]!r}, whose decimal mark is mixed or unclear"
        raise ValueError(
            f"Column {name!r} holds {problem}, so it would become a factor with {len(levels)} levels. "
            f"Correct it and convert it with pd.to_numeric, or write C({_in_formula(name)}) if each "
            "value is a group (without a formula, pass a pd.Categorical)."
        )
    mixed = len(levels) - len(words) > 1 and (words or commas)
    if mixed or len(levels) > max(4, (len(values) + 1) / 2):
        return [
            f"{name!r} is treated as a factor with {len(levels)} levels: {some(levels)}. If it should "
            f"be a number, correct it; if not, write C({_in_formula(name)})."
        ]
    return []


def _review_numbers(values: pd.Series) -> list[str]:
    levels = np.unique(values)
    codes = np.isin(levels, _CODES_FOR_MISSING)
    if (
        0 < codes.sum() < len(levels) - 2
        and abs(levels[codes]).min() > 3 * abs(levels[~codes]).max()
    ):
        return [
            f"{values.name!r} holds {levels[codes][0]:g}, far from its other values, and that is treated "
            "as a number. If it marks a missing value, leave the cell empty."
        ]
    if not 3 <= len(levels) <= len(values) / 2 or (levels % 1).any():
        return []
    if len(levels) > 6 and not (levels[0] in (0, 1) and levels[-1] <= 1.3 * len(levels)):
        return []
    name = _in_formula(values.name)
    return [
        f"{values.name!r} takes only the values {some(levels.astype(int))}, and is treated as a number. "
        f"If they are group codes, write C({name}) or pass them as text; if not, write I({name})."
    ]


def review_labels(values: pd.Series) -> list[str]:
    """Point out labels that are probably one label, typed in several ways."""
    if values.dtype.kind != "O":
        return []
    spellings: dict[str, list[Any]] = {}
    for label in values.unique():
        plain = " ".join(unicodedata.normalize("NFKC", str(label)).split()).casefold()
        spellings.setdefault(plain, []).append(label)
    gaps = [
        f"In {values.name!r}, the label {some(spellings[mark])} counts as a group. If it marks a "
        "missing value, leave the cell empty."
        for mark in _LABELS_FOR_MISSING
        if mark in spellings
    ]
    return (
        gaps
        + _review_rare(values)
        + [
            f"In {values.name!r}, the labels {some(alike)} differ only in case, spaces or type, and count "
            "as different groups. If they are one group, spell them alike."
            for alike in spellings.values()
            if len(alike) > 1
        ]
    )


def _review_rare(values: pd.Series) -> list[str]:
    """Point out a rare label that is nearly a common one, as a slip of the hand would be."""
    counts = Counter(map(str, values.tolist()))
    if len(counts) > 50:
        return []
    return [
        f"In {values.name!r}, the rare label {rare!r} is much like {common!r}, and counts as another "
        "group. If they are one group, spell them alike."
        for (rare, few), (common, many) in itertools.permutations(counts.items(), 2)
        if few <= min(2, many / 3) and _is_slip(rare.casefold().strip(), common.casefold().strip())
    ]


def _is_slip(rare: str, common: str) -> bool:
    if re.sub(r"\d", "", rare) == re.sub(r"\d", "", common):  # such as site 1 and site 2
        return False
    within = re.search(rf"(?<!\w){re.escape(common)}(?!\w)", rare)
    return bool(within) or difflib.SequenceMatcher(None, rare, common).ratio() >= 0.75


def _in_formula(name: Any) -> str:
    return str(name) if str(name).isidentifier() else f"`{name}`"
