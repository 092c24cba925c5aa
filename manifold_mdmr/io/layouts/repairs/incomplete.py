"""Regions or landmarks that some samples lack."""

import numpy as np
import pandas as pd

from ...._messages import some
from ...._types import Bools
from ...reading import Reading
from ..sample_set import Samples
from .halves import are_square


def kept_of(lacking: Bools, reading: Reading) -> tuple[Bools, Bools]:
    """Mark the samples and the parts that stay, given which sample lacks which part."""
    by_sample = reading.incomplete == "drop-samples"
    return np.asarray(~lacking.any(axis=1) | (not by_sample)), np.asarray(
        ~lacking.any(axis=0) | by_sample
    )


def completed(
    samples: Samples, ids: pd.Index, regions: pd.DataFrame | None, reading: Reading
) -> tuple[np.ndarray, Bools, Bools]:
    """Leave out what is incomplete, and say what went. Give the rest, and which samples and parts stay."""
    values = samples.values
    matrices = (
        are_square(values) and not samples.marks and reading.form not in ("landmarks", "curves")
    )
    if samples.lacking is not None:
        lacking = samples.lacking
    elif matrices:
        lacking = _unconnected(values, reading)
    elif values.ndim == 3:
        lacking = np.isnan(values).any(axis=2)
    elif reading.incomplete == "drop-samples":
        lacking = np.array([[np.isnan(point).any()] for point in values])
    else:
        raise ValueError(
            "These samples have no regions or landmarks in common. To leave out those that lack a "
            "value, pass incomplete='drop-samples'."
        )
    rows, parts = kept_of(lacking, reading)
    what = "regions" if matrices else "landmarks"
    if rows.sum() < min(2, len(rows)) or parts.sum() < min(2, len(parts)):
        raise ValueError(
            f"Too little is left: {lacking.any(axis=1).sum()} of {len(rows)} samples lack something, and "
            f"{lacking.any(axis=0).sum()} of {len(parts)} {what} are lacking somewhere. Check that all "
            "are named alike, or try another choice for incomplete=."
        )
    if not rows.all():
        gone = ids[~rows]
        reading.notes.append(
            f"{len(gone)} of {len(rows)} samples were incomplete, and were left out: {some(gone, len(gone))}."
        )
        values = values[rows]
    if not parts.all():
        unnamed = (
            regions is None
            or (regions["region"] == [f"region {k}" for k in range(len(parts))]).all()
        )
        names = samples.marks or (
            None if regions is None or unnamed else regions["region"].tolist()
        )
        told = "; ".join(
            f"{repr(names[k]) if names else f'number {k + 1}'}, lacking in {some(ids[lacking[:, k]], 3)}"
            for k in np.flatnonzero(~parts)
        )
        counted = "" if names else ", counting from 1"
        reading.notes.append(
            f"{(~parts).sum()} of {len(parts)} {what} were left out for every sample{counted}: {told}."
        )
        values = values[:, parts][:, :, parts] if matrices else values[:, parts]
    if not (rows.all() and parts.all()):
        reading.understood.append(reading.notes[-1])
    return values, rows, parts


def _unconnected(matrices: np.ndarray, reading: Reading) -> Bools:
    """Mark the regions whose connections are all missing or all zero, as a flat signal leaves them."""
    own = np.eye(matrices.shape[1], dtype=bool)
    gaps = ~np.isfinite(matrices) & ~own
    void = gaps | (matrices == 0) | own
    lacking = void.all(axis=1) & void.all(axis=2)
    # The zeros of a diagonal tensor are measurements.
    lacking &= ~lacking.all(axis=1, keepdims=True) | gaps.any(axis=1)
    return lacking | gaps.any(axis=1) if reading.incomplete == "drop-samples" else lacking
