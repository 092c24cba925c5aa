"""Estimate correlation matrices from scans that are long enough."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import about, quoted
from .._types import Floats
from ..manifolds.spd.checks import normalise
from .cleaning import Cleaning, clean


def _sample_covariance(signals: Floats) -> Floats:
    return signals.T @ signals / len(signals)


def _ledoit_wolf(signals: Floats) -> Floats:
    from sklearn.covariance import ledoit_wolf

    return ledoit_wolf(signals, assume_centered=True)[0]


_COVARIANCES = {"pearson": _sample_covariance, "ledoit-wolf": _ledoit_wolf}
ESTIMATORS = tuple(_COVARIANCES)
# With fewer degrees of freedom, the amount of shrinkage cannot be estimated.
_LEAST_FOR_SHRINKAGE = 3
# Below this many degrees of freedom a region, the sampling noise alone spreads the eigenvalues of a
# Pearson matrix over a factor of 300 (Marchenko-Pastur).
_NEARLY_SINGULAR = 1.25


def without_them(subjects: list[object]) -> str:
    """Word the usual advice on doing without some subjects."""
    return "leave those subjects out"


def review_lengths(
    ids: pd.Index,
    plans: Sequence[Cleaning],
    regions: int,
    estimator: str,
    swap: str = "",
    leave_out: Callable[[list[object]], str] = without_them,
) -> list[str]:
    """Refuse scans that are too short, and give a note on those that nearly are.

    `swap` words the advice for swapped axes, and `leave_out` that on doing without some subjects.
    """
    freedom = np.array([plan.freedom for plan in plans])
    pearson = estimator == "pearson"
    least = regions if pearson else _LEAST_FOR_SHRINKAGE
    if (short := freedom < least).any():
        wide = all(plan.length == plans[0].length < regions for plan in plans)
        shrink = (
            "Use estimator='ledoit-wolf' for everybody, or" if pearson else "Keep more frames, or"
        )
        raise ValueError(
            f"With estimator={estimator!r} and {regions} regions, a scan needs {least} degrees of "
            "freedom (frames used, less the confounds, less one for the mean), or its matrix is "
            f"singular. Too few are left in {_listed(ids, plans, short)}. {swap * wide}{shrink} "
            f"{leave_out(ids[short].tolist())}."
        )
    typical = np.median(freedom)
    weak = (freedom < typical / 2) | (pearson & (freedom < _NEARLY_SINGULAR * regions))
    if not weak.any():
        return []
    remedy = f"check that the result holds when you {leave_out(ids[weak].tolist())}"
    remedy = "check that the result holds with estimator='ledoit-wolf'" if weak.all() else remedy
    if len({len(plan.kept) for plan in plans}) > 1:
        remedy = f"add I(1 / frames) to the design, or {remedy}"
    return [
        f"Few degrees of freedom for {regions} regions are left in {_listed(ids, plans, weak)}; "
        f"the median is {typical:g}. Those subjects are kept, but their matrices can lie far from "
        f"the others for that reason alone. {remedy[0].upper()}{remedy[1:]}."
    ]


def correlations(
    ids: pd.Index,
    series: Sequence[Floats],
    plans: Sequence[Cleaning],
    regions: pd.DataFrame,
    estimator: str,
) -> Floats:
    """Clean each subject's time series and correlate them."""
    names, matrices = pd.Index(regions["region"]), []
    for subject, signals, plan in zip(ids, series, plans, strict=True):
        with about(f"Subject {quoted(subject)}"):
            matrices.append(normalise(_COVARIANCES[estimator](clean(signals, plan, names))))
    return np.array(matrices)


def _listed(
    ids: pd.Index, plans: Sequence[Cleaning], chosen: NDArray[np.bool_], most: int = 8
) -> str:
    found = np.flatnonzero(chosen)
    text = ", ".join(
        f"{quoted(ids[k])} ({max(plans[k].freedom, 0)} from {len(plans[k].kept)} frames)"
        for k in found[:most]
    )
    more = f" and {len(found) - most} more" if len(found) > most else ""
    return f"subject{'s' if len(found) > 1 else ''} {text}{more}"
