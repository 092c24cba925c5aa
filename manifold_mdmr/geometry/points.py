"""Whatever the user passed, as a stack of finite double-precision points of the right shape."""

from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import some
from .culprits import SampleError

LAST_AXIS = (
    "If the samples are on the last axis, as MATLAB saves them, move them to the first with "
    "np.moveaxis(points, -1, 0)."
)


def as_points(points: Any, *, ragged: bool = False) -> NDArray[Any] | list[Any]:
    """Give numbers as one array, and points that are objects as a list.

    With `ragged`, points of different shapes make a list too, instead of an error.
    """
    if isinstance(points, str | bytes | Mapping | set) or not isinstance(points, Iterable):
        raise ValueError(
            f"The points must be an array or a list, one entry a sample; got a {type(points).__name__}."
        )
    if isinstance(points, pd.DataFrame | pd.Series):
        points = _from_pandas(points)
    if isinstance(points, np.ma.MaskedArray):
        points = np.where(np.ma.getmaskarray(points), np.nan, points.data)
    if not isinstance(points, np.ndarray) or points.dtype.kind not in "biufc":
        points = _stacked(list(points), ragged)
    if (isinstance(points, np.ndarray) and points.size == 0) or len(points) == 0:
        raise ValueError("There are no points: the input is empty.")
    if isinstance(points, list):
        return points
    return np.ascontiguousarray(points, np.complex128 if np.iscomplexobj(points) else np.float64)


def as_array(points: Any) -> NDArray[Any]:
    """Give the points as one array, for a geometry that takes nothing else."""
    points = as_points(points)
    if isinstance(points, list):
        first = next(k for k, point in enumerate(points) if _as_numbers(point) is None)
        raise SampleError([first], f"must hold numbers alone, but is {points[first]!r:.60}.")
    return points


def _from_pandas(table: pd.DataFrame | pd.Series) -> NDArray[Any]:
    frame = pd.DataFrame(table).infer_objects()
    text = [name for name, kind in frame.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]
    if text and isinstance(table, pd.DataFrame):
        raise ValueError(
            f"These columns of the points are not numeric: {some(text)}. Drop them, or move ids "
            "to the index with set_index."
        )
    if text or any(kind.kind == "c" for kind in frame.dtypes):
        return table.to_numpy()
    return table.to_numpy(dtype=float, na_value=np.nan)


def _stacked(items: list[Any], ragged: bool) -> NDArray[Any] | list[Any]:
    _check_same_labels(items)
    numeric = [_as_numbers(item) for item in items]
    arrays = [array for array in numeric if array is not None]
    if not items or len(arrays) < len(items):
        return items
    for k, array in enumerate(arrays):
        if array.shape != arrays[0].shape:
            if ragged:
                return arrays
            raise SampleError(
                [0, k],
                f"have different shapes, {arrays[0].shape} and {array.shape}. "
                "All points must belong to one space.",
            )
    return np.stack(arrays)


def _as_numbers(item: Any) -> NDArray[Any] | None:
    if not isinstance(item, Number | list | tuple) and not hasattr(item, "__array__"):
        return None
    try:
        array = (
            np.ma.filled(item.astype(float), np.nan) if np.ma.is_masked(item) else np.asarray(item)
        )
        array = np.array(array.tolist()) if array.dtype == object else array
    except ValueError:
        return None
    return array if array.dtype.kind in "biufc" else None


def _check_same_labels(items: list[Any]) -> None:
    labelled = [k for k, item in enumerate(items) if isinstance(item, pd.DataFrame | pd.Series)]
    for k in labelled[1:]:
        first, other = items[labelled[0]].axes[-1], items[k].axes[-1]
        if len(first) == len(other) and not first.equals(other):
            raise SampleError(
                [labelled[0], k],
                "have different labels, or the same ones in another order. Give them one order "
                "with reindex, or pass plain arrays if the labels do not matter.",
            )


def check_finite(points: NDArray[Any]) -> None:
    """Refuse NaN and infinity, naming the region when a matrix has lost a whole row."""
    finite = np.isfinite(points)
    if finite.all():
        return
    first, *others = np.flatnonzero(~finite.reshape(len(points), -1).all(axis=1)).tolist()
    point, bad = points[first], ~finite[first]
    if point.ndim == 2 and point.shape[0] == point.shape[1] > 1:
        diagonal = np.eye(len(point), dtype=bool)
        lost = np.flatnonzero((bad | diagonal).all(axis=1))
        if 0 < len(lost) < len(point):
            raise SampleError(
                [first],
                "has NaN or infinity throughout region {region}, which happens when its time series "
                "is constant or outside the scan. Leave out the sample, or that region for everyone.",
                others,
                region=int(lost[0]),
            )
        if np.isinf(point[diagonal]).any():
            raise SampleError([first], f"has an infinite diagonal. {FISHER_Z}", others)
        if not bad[~diagonal].any():
            fault = "has NaN on its diagonal. A correlation matrix has 1 there: fill it in."
            raise SampleError([first], fault, others)
    entry = np.argwhere(np.atleast_1d(bad))[0].tolist()
    fault = f"has NaN or infinity, first at entry {entry}. Correct it or leave the sample out."
    raise SampleError([first], fault, others)


FISHER_Z = (
    "If these are Fisher z values, turn them back into correlations with np.tanh, and give each "
    "matrix a unit diagonal."
)


def fit_shape(points: NDArray[Any], shape: tuple[int, ...], space: str) -> NDArray[Any]:
    """Check the points against a space's shape. Plain numbers may stand for points of size 1."""
    if points.shape[1:] == shape:
        return points
    if points.ndim == 1 and np.prod(shape) == 1:
        return points.reshape(-1, *shape)
    hint = LAST_AXIS if points.shape[:-1] == shape else "Build the space with the data's size."
    if points.shape == shape:
        hint = "That is a single point: stack all the samples along a new first axis."
    raise ValueError(
        f"{space} takes points of shape {shape}, one a sample along the first axis, but the array "
        f"has shape {points.shape}. {hint}"
    )


def check_square(points: NDArray[Any]) -> None:
    """Refuse anything but a stack of square matrices."""
    if points.ndim != 3 or points.shape[1] != points.shape[2]:
        last = points.ndim == 3 and points.shape[0] == points.shape[1]
        raise ValueError(
            "Expected square matrices in an array of shape (samples, n, n), but got shape "
            f"{points.shape}. {LAST_AXIS if last else ''}".strip()
        )


def to_unit_length(vectors: NDArray[Any]) -> NDArray[Any]:
    """Normalise rows, leaving alone those of length 1, to whose angles that would only add noise."""
    norms = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(np.abs(norms - 1) < 1e-15, 1, norms)
