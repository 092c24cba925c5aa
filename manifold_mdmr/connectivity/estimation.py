"""Estimate correlation matrices from scans that are long enough."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._messages import quoted, warn
from .._types import Floats
from ..manifolds.spd.checks import normalise
from .cleaning import Cleaning, clean, plan_cleaning
from .cohort import Cohort
from .scans import Study, about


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


def plan_study(
    study: Study,
    lengths: Sequence[int],
    regions: int,
    estimator: str,
    leave_out: Callable[[list[Any]], str] = lambda subjects: "leave those subjects out",
) -> list[Cleaning]:
    """Plan each scan's cleaning. Refuse scans that are too short, and warn of those that nearly are.

    `leave_out` words the advice on how to do without some subjects.
    """
    ids = study.participants.index
    plans = []
    for subject, *parts in zip(ids, lengths, study.confounds, study.sample_masks, strict=True):
        with about(subject):
            plans.append(plan_cleaning(*parts))
    _check_frames_column(study.participants, plans)

    freedom = np.array([plan.freedom for plan in plans])
    pearson = estimator == "pearson"
    least = regions if pearson else _LEAST_FOR_SHRINKAGE
    if (short := freedom < least).any():
        shrink = (
            "Use estimator='ledoit-wolf' for everybody, or" if pearson else "Keep more frames, or"
        )
        raise ValueError(
            f"With estimator={estimator!r} and {regions} regions, a scan needs {least} degrees of "
            "freedom (frames used, less the confounds, less one for the mean), or its matrix is "
            f"singular. Too few are left in {_listed(ids, plans, short)}. {shrink} "
            f"{leave_out(ids[short].tolist())}."
        )
    typical = np.median(freedom)
    weak = (freedom < typical / 2) | (pearson & (freedom < _NEARLY_SINGULAR * regions))
    if weak.any():
        warn(
            f"Few degrees of freedom for {regions} regions are left in {_listed(ids, plans, weak)}; "
            f"the median is {typical:g}. Those subjects are kept, but their matrices can lie far from "
            "the others for that reason alone. Add I(1 / frames) to the design, or check that the result "
            f"holds when you {leave_out(ids[weak].tolist())}."
        )
    return plans


def estimate_cohort(
    series: Sequence[Floats],
    plans: Sequence[Cleaning],
    participants: pd.DataFrame,
    regions: pd.DataFrame,
    estimator: str,
    description: str,
) -> Cohort:
    """Clean each subject's time series and correlate them."""
    names = pd.Index(regions["region"])
    matrices = []
    for subject, signals, plan in zip(participants.index, series, plans, strict=True):
        with about(subject):
            matrices.append(normalise(_COVARIANCES[estimator](clean(signals, plan, names))))
    participants = participants.assign(frames=[len(plan.kept) for plan in plans])
    return Cohort(np.array(matrices), participants, regions, description=description)


def _check_frames_column(participants: pd.DataFrame, plans: Sequence[Cleaning]) -> None:
    used = pd.Series([len(plan.kept) for plan in plans], index=participants.index)
    if "frames" in participants and not participants["frames"].astype(object).equals(
        used.astype(object)
    ):
        raise ValueError(
            "participants has a column 'frames' that is not the number of frames used, which the "
            "cohort records under that name. Rename it or drop it."
        )


def _listed(ids: pd.Index, plans: Sequence[Cleaning], chosen: Any, most: int = 8) -> str:
    found = np.flatnonzero(chosen)
    text = ", ".join(
        f"{quoted(ids[k])} ({max(plans[k].freedom, 0)} from {len(plans[k].kept)} frames)"
        for k in found[:most]
    )
    more = f" and {len(found) - most} more" if len(found) > most else ""
    return f"subject{'s' if len(found) > 1 else ''} {text}{more}"
