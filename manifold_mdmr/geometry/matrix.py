"""Distance matrices that come from elsewhere: their forms, and what they must satisfy."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial.distance import squareform

from .._messages import some
from .._types import Floats
from .calls import bad_distance
from .culprits import SampleError
from .points import as_array

_ASYMMETRY = 2e-6  # of the largest entry: single precision, or six digits
_SELF_DISTANCE = 1e-4  # the square root of rounding, as left by arccos or a Gram matrix
_STRIP = 256


def as_square(response: Any) -> tuple[NDArray[Any], pd.Index | None]:
    """Give the square array, and its labels if it has some."""
    ids = None
    if isinstance(response, pd.DataFrame):
        response = _aligned(response)
        ids = response.index
    elif hasattr(response, "redundant_form"):  # scikit-bio
        ids = pd.Index(response.ids)
        if list(ids) == [str(k) for k in range(len(ids))]:  # what it makes up when given none
            ids = None
        response = response.redundant_form()
    array = as_array(response)
    if array.ndim == 1:
        count = (1 + math.isqrt(1 + 8 * len(array))) // 2
        if count * (count - 1) // 2 != len(array):
            raise ValueError(
                f"A condensed distance matrix has N(N-1)/2 entries, and no N gives {len(array)}. "
                "If these are raw values, use geometry='euclidean'."
            )
        array = squareform(array, checks=False)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(
            f"A precomputed distance matrix is square or condensed, but this has shape {array.shape}. "
            "If these are points, name their geometry instead."
        )
    return array, ids


def _aligned(frame: pd.DataFrame) -> pd.DataFrame:
    """Put the columns in the order of the rows."""
    rows, columns = frame.index, frame.columns
    if len(rows) != len(columns) or rows.equals(columns) or isinstance(columns, pd.RangeIndex):
        return frame
    if rows.equals(pd.RangeIndex(len(rows))) and set(columns.map(str)) != set(rows.map(str)):
        return frame.set_axis(columns, axis=0)
    # A CSV file read with pandas has numbers down the side, and the same as text along the top.
    text_rows, text_columns = rows.map(str), columns.map(str)
    if pd.api.types.is_integer_dtype(rows) and text_columns.str.fullmatch(r"\d+").all():
        text_columns = text_columns.map(int).map(str)
    if text_rows.has_duplicates or set(text_rows) != set(text_columns):
        odd = [*text_rows[text_rows.duplicated()], *text_rows.symmetric_difference(text_columns)]
        raise ValueError(
            "The rows and the columns of the distance matrix must carry the same ids, once each. "
            f"Check {some(odd)}."
        )
    return frame.iloc[:, text_columns.get_indexer(text_rows)]


def check_entries(distances: NDArray[Any]) -> None:
    """Refuse NaN, infinite, complex and negative entries."""
    if np.isrealobj(distances) and distances.min() >= 0 and np.isfinite(distances.max()):
        return
    bad = ~np.isfinite(distances) | (distances.real < 0) | (distances.imag != 0)
    if bad.any():
        i, j = np.unravel_index(bad.argmax(), bad.shape)
        raise bad_distance(int(i), int(j), distances[i, j].item())


def check_distance_matrix(matrix: NDArray[Any]) -> Floats:
    """Give a copy that is exactly symmetric with a zero diagonal, if rounding is all it lacks."""
    distances = np.array(matrix, dtype=complex if np.iscomplexobj(matrix) else float)
    diagonal = distances.diagonal().copy()
    np.fill_diagonal(distances, 0)
    size = np.abs(distances[0]).max()
    off = ~(np.abs(diagonal) <= _SELF_DISTANCE * size)
    if off.any() and np.isfinite(size):
        k = int(off.argmax())
        raise SampleError(
            [k, k],
            f"are one sample, yet {diagonal[k]:.6g} apart: the diagonal must be 0. If this is a "
            "similarity matrix, turn it into distances first, as sqrt(2 * (1 - r)) does for correlations.",
        )
    check_entries(distances)
    distances = distances.real
    size = distances.max()
    for top in range(0, len(distances), _STRIP):
        upper, lower = distances[top : top + _STRIP, top:], distances[top:, top : top + _STRIP].T
        gap = np.abs(upper - lower)
        if gap.max() > _ASYMMETRY * size:
            i, j = (top + int(k) for k in np.unravel_index(gap.argmax(), gap.shape))
            raise SampleError(
                [i, j],
                f"are {distances[i, j]:.8g} apart one way and {distances[j, i]:.8g} the other. A "
                "distance matrix is symmetric: if only one triangle was saved, mirror it.",
            )
        if gap.any():
            upper[...] = lower[...] = (upper + lower) / 2
    return distances
