"""Which scan, confounds and row of participants belong to whom."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._messages import quoted, some
from ..design.matching import Roster, check_ids, match


@dataclass(frozen=True, eq=False)
class Study:
    """One entry a subject in each part, all in the order of the participants."""

    scans: list[Any]
    participants: pd.DataFrame
    confounds: list[Any]
    sample_masks: list[Any]


def gather(
    scans: Any, what: str, ids: Any, participants: Any, confounds: Any, sample_mask: Any
) -> Study:
    """Line up a user's arguments, by id wherever both sides have ids."""
    own, items = _entries(scans, what)
    if not items:
        raise ValueError(f"{what} is empty. Give one scan a subject.")
    if own is not None and ids is not None:
        raise ValueError(f"The keys of {what} are already the ids. Leave ids out.")
    ids = own if ids is None else ids
    table = _participants(
        participants, None if ids is None else check_ids(ids, len(items)), len(items)
    )
    return Study(
        items,
        table,
        _for_each(confounds, "confounds", table.index),
        _for_each(sample_mask, "sample_mask", table.index),
    )


@contextlib.contextmanager
def about(subject: Any) -> Iterator[None]:
    """Name the subject in any `ValueError` that passes."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Subject {quoted(subject)}: {error}") from error.__cause__


def _entries(given: Any, what: str) -> tuple[pd.Index | None, list[Any]]:
    if isinstance(given, Mapping):
        return pd.Index(list(given)), list(given.values())
    if isinstance(given, pd.Series):
        return None if _is_default(given.index) else given.index, list(given)
    if isinstance(given, str | os.PathLike | set | pd.DataFrame) or not np.iterable(given):
        raise ValueError(
            f"{what} must be a list with one entry a subject, or a dict from id to entry; got a "
            f"{type(given).__name__}. For one subject, give a list of one."
        )
    return None, list(given)


def _is_default(index: pd.Index) -> bool:
    return index.name is None and index.equals(pd.RangeIndex(len(index)))


def _for_each(given: Any, what: str, ids: pd.Index) -> list[Any]:
    if given is None:
        return [None] * len(ids)
    keys, items = _entries(given, what)
    if keys is not None:
        positions = pd.Series(range(len(keys)), index=keys)
        if len(absent := ids[~ids.isin(keys)]):
            raise ValueError(f"{what} has no entry for {some(absent)}. It has {some(keys, 3)}.")
        return [items[k] for k in match(positions, Roster(len(ids), ids), what, indexed=True)]
    if len(items) != len(ids):
        raise ValueError(
            f"There are {len(ids)} scans, but {what} has {len(items)} entries. Give one a subject."
        )
    return items


def _participants(given: Any, ids: pd.Index | None, count: int) -> pd.DataFrame:
    if given is None:
        return pd.DataFrame(index=pd.RangeIndex(count) if ids is None else ids)
    if isinstance(given, str | os.PathLike):
        raise ValueError("participants must be a table, not a path. Read it with pandas.read_csv.")
    table = pd.DataFrame(given)
    if "participant_id" in table and table.index.name is None and table.index.dtype.kind in "iu":
        table = table.set_axis(pd.Index(table["participant_id"], name="id"))
    numbered = _is_default(table.index)
    if ids is None:
        if len(table) != count:
            raise ValueError(
                f"There are {count} scans, but participants has {len(table)} rows. Give one row a "
                "scan, or pass ids= to match them by id."
            )
        return table.set_axis(check_ids(table.index, count))
    if numbered and isinstance(given, pd.DataFrame | pd.Series) and not ids.equals(table.index):
        raise ValueError(
            "The scans have ids, but the index of participants is only row numbers. Make its column "
            "of ids the index with set_index. If its rows are in the scans' order, use set_axis(ids)."
        )
    if numbered:
        _refuse_shuffled_ids(table, ids)
    matched = match(table, Roster(count, ids), "participants", indexed=not numbered)
    return matched.rename_axis(table.index.names) if ids.names == [None] else matched


def _refuse_shuffled_ids(table: pd.DataFrame, ids: pd.Index) -> None:
    wanted = list(map(str, ids))
    for name, column in table.items():
        held = list(map(str, column))
        if held != wanted and sorted(held) == sorted(wanted):
            raise ValueError(
                f"Column {name!r} of participants holds the scans' ids in another order. To match by "
                f"it, pass pandas.DataFrame(participants).set_index({name!r})."
            )
