"""Names: shorthand for a geomstats space whose size comes from the data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geomstats.geometry.euclidean import Euclidean
from geomstats.geometry.full_rank_correlation_matrices import (
    FullRankCorrelationMatrices,
    OffLogMetric,
)
from geomstats.geometry.hermitian import Hermitian
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.matrices import Matrices
from geomstats.geometry.pre_shape import PreShapeSpace
from geomstats.geometry.spd_matrices import (
    SPDAffineMetric,
    SPDBuresWassersteinMetric,
    SPDLogEuclideanMetric,
    SPDMatrices,
)
from geomstats.geometry.symmetric_matrices import SymmetricMatrices
from numpy.typing import NDArray

from .._messages import suggestion
from .baselines import UpperCorrelationMetric, UpperEuclideanMetric
from .job import note
from .points import LAST_AXIS, check_square

#: Takes the points, and gives a space with the points in the shape that it wants.
_Builder = Callable[[NDArray[Any]], tuple[Any, NDArray[Any]]]


def _euclidean(points: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
    flat = points.reshape(len(points), -1)
    square = points.shape == (len(points), len(points)) and len(points) > 2
    if square and not points.diagonal().any() and np.allclose(points, points.T, atol=0):
        note(
            "These points look like a distance matrix, and its rows were taken as coordinates. "
            "If they are distances, use geometry='precomputed'."
        )
    if np.iscomplexobj(points):
        return Hermitian(flat.shape[1]), flat
    # Euclidean(d) allocates a d × d identity matrix, which a long vector cannot afford.
    if flat.shape[1] > 2000:
        return Matrices(flat.shape[1], 1), flat[:, :, None]
    return Euclidean(flat.shape[1]), flat


def _sphere(points: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
    if points.ndim != 2 or points.shape[1] < 2:
        raise ValueError(
            f"'sphere' takes unit vectors, one a row, but the points have shape {points.shape}. "
            "For angles, pass Hypersphere(1, intrinsic=True)."
        )
    return Hypersphere(points.shape[1] - 1), points


def _kendall_shape(points: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
    if points.ndim != 3 or points.shape[2] < 2 or points.shape[1] < points.shape[2]:
        raise ValueError(
            "'kendall-shape' takes an array of shape (samples, landmarks, dimensions), with at "
            f"least as many landmarks as dimensions, but the points have shape {points.shape}. "
            f"Check the order of the axes. {LAST_AXIS}"
        )
    space = PreShapeSpace(*points.shape[1:])
    space.equip_with_group_action("rotations")
    return space.equip_with_quotient(), points


def _square(space_class: type, metric_class: type, least: int = 1) -> _Builder:
    def build(points: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
        check_square(points)
        if points.shape[1] < least:
            raise ValueError(f"This geometry needs matrices of at least {least} × {least}.")
        return space_class(points.shape[1], equip=False).equip_with_metric(metric_class), points

    return build


NAMES: dict[str, _Builder] = {
    "euclidean": _euclidean,
    "sphere": _sphere,
    "kendall-shape": _kendall_shape,
    "spd-affine": _square(SPDMatrices, SPDAffineMetric),
    "spd-log-euclidean": _square(SPDMatrices, SPDLogEuclideanMetric),
    "spd-bures-wasserstein": _square(SPDMatrices, SPDBuresWassersteinMetric),
    "correlation-off-log": _square(FullRankCorrelationMatrices, OffLogMetric, least=2),
    "upper-euclidean": _square(SymmetricMatrices, UpperEuclideanMetric, least=2),
    "upper-correlation": _square(SymmetricMatrices, UpperCorrelationMetric, least=3),
}


def check_name(name: str) -> None:
    """Refuse a name that stands for nothing."""
    if name not in NAMES and name != "precomputed":
        raise ValueError(
            f"No geometry is named {name!r}. {suggestion(name, [*NAMES, 'precomputed'])}"
        )
