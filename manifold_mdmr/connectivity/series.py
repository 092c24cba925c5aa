"""From regional time series to a cohort."""

from typing import Any

import pandas as pd

from .._messages import check_choice, quoted, some
from .._types import Floats
from .cleaning import as_numbers
from .cohort import Cohort, region_table
from .estimation import ESTIMATORS, estimate_cohort, plan_study
from .scans import about, gather


def from_time_series(
    time_series: Any,
    *,
    ids: Any = None,
    participants: Any = None,
    regions: Any = None,
    confounds: Any = None,
    sample_mask: Any = None,
    estimator: str = "pearson",
    description: str = "",
) -> Cohort:
    """Correlate each subject's regional time series.

    Frames outside `sample_mask` are dropped, then the mean and the confounds are regressed out. No
    subject is ever dropped or repaired: one that cannot be used is named in an error.

    Parameters
    ----------
    time_series : list or dict of array_like of shape (frames, regions)
        One a subject; their lengths may differ. A dict's keys are the ids. The columns of DataFrames
        name the regions, and are matched by name.
    ids : sequence, optional
        The subjects' ids, when `time_series` is a list.
    participants : DataFrame or dict of columns, optional
        Its ids are its index, or its ``participant_id`` column if the index is only row numbers. When
        the scans have ids, a DataFrame is matched to them by id, and may have extra rows. Otherwise
        rows go by position.
    regions : DataFrame or sequence of str, optional
        As for `Cohort`.
    confounds : list or dict of array_like of shape (frames, confounds), optional
        One a subject, by position or by id, with a row for every frame.
    sample_mask : list or dict of array_like, optional
        For each subject the frames to keep, as booleans or as indices, or None to keep all.
    estimator : {"pearson", "ledoit-wolf"}
        Pearson's correlation needs more frames than there are regions and confounds together.
        Ledoit–Wolf shrinks it towards the identity, and works with fewer.
    description : str
        Where the data come from, and whom to credit.

    Returns
    -------
    Cohort
        ``participants["frames"]`` is the number of frames used.

    Warns
    -----
    MDMRWarning
        If a scan has under half the median degrees of freedom, or barely enough for Pearson's
        correlation.

    Examples
    --------
    >>> import numpy as np
    >>> from manifold_mdmr import connectivity as conn
    >>> rng = np.random.default_rng(0)
    >>> scans = {"ann": rng.normal(size=(120, 3)), "bob": rng.normal(size=(100, 3))}
    >>> table = {"participant_id": ["bob", "ann"], "age": [52, 31]}
    >>> conn.from_time_series(scans, participants=table).participants[["age", "frames"]]
         age  frames
    id
    ann   31     120
    bob   52     100
    """
    check_choice("estimator", estimator, ESTIMATORS)
    study = gather(time_series, "time_series", ids, participants, confounds, sample_mask)
    series, table = _align(study.scans, study.participants.index, regions)
    plans = plan_study(study, [len(signals) for signals in series], len(table), estimator)
    return estimate_cohort(series, plans, study.participants, table, estimator, description)


def _align(scans: list[Any], ids: pd.Index, regions: Any) -> tuple[list[Floats], pd.DataFrame]:
    """Give every subject's columns in one order, and the table of regions in that order."""
    series = []
    for subject, scan in zip(ids, scans, strict=True):
        with about(subject):
            series.append(_as_series(scan))
    count = series[0].shape[1]
    for subject, signals in zip(ids, series, strict=True):
        if signals.shape[1] != count:
            raise ValueError(
                f"Subject {quoted(subject)} has {signals.shape[1]} regions, but {quoted(ids[0])} has "
                f"{count}. Give everybody the same regions, as columns, with the frames as rows."
            )
    headers = _headers(scans)
    order = next((header for header in headers if header is not None), None)
    table = region_table(order if regions is None else regions, count)
    if order is None:
        return series, table
    order = _column_order(order, list(map(str, table["region"])))
    for k, header in enumerate(headers):
        with about(ids[k]):
            if header is not None:
                series[k] = series[k][:, _positions(header, order)]
            elif any(other not in (None, order) for other in headers):
                raise ValueError(
                    "the columns have no names, and other subjects' named columns are not in the "
                    "regions' order. Name everybody's columns."
                )
    return series, table


def _as_series(scan: Any) -> Floats:
    signals = as_numbers(scan, "the time series")
    if signals.ndim != 2 or signals.shape[1] < 2:
        raise ValueError(
            f"the time series has the shape {signals.shape}. Give a list with one array a subject, "
            "each of shape (frames, regions) with at least two regions."
        )
    square = signals.shape[0] == signals.shape[1]
    if square and (abs(signals - signals.T) <= 1e-6 * abs(signals).max()).all() and signals.any():
        raise ValueError(
            "the time series is a symmetric matrix. Pass connectivity matrices to Cohort instead."
        )
    return signals


def _headers(scans: list[Any]) -> list[list[str] | None]:
    """Give each table's column names. 0, 1, 2, ... are names only if some table has others."""
    columns = [scan.columns if isinstance(scan, pd.DataFrame) else None for scan in scans]
    named = any(c is not None and not c.equals(pd.RangeIndex(len(c))) for c in columns)
    return [list(map(str, c)) if named and c is not None else None for c in columns]


def _column_order(header: list[str], names: list[str]) -> list[str]:
    """Go by the regions' names if they are the columns'. Otherwise they rename the columns."""
    if set(header) == set(names):
        return names
    if any(name != column and name in header for name, column in zip(names, header, strict=True)):
        raise ValueError(
            "regions names some of the columns, in another order, but not "
            f"{some(column for column in header if column not in names)}. Spell them alike."
        )
    return header


def _positions(header: list[str], order: list[str]) -> Any:
    columns = pd.Index(header)
    if columns.has_duplicates:
        raise ValueError(f"the columns repeat {some(columns[columns.duplicated()])}. Rename them.")
    if absent := [name for name in order if name not in columns]:
        raise ValueError(f"there is no column for {some(absent)}. Give everybody the same regions.")
    return columns.get_indexer(order)
