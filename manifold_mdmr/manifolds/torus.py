"""Angles: one makes a circle, and several a flat torus."""

import numpy as np

from .._runtime import Job
from .._types import Floats, Points, Shape
from ..geometry.blocks import Blocks, square_blocks
from ..geometry.errors import Labels
from ..geometry.points import as_array, finite, real
from ..geometry.record import Family, Geometry, Maps, Name
from .euclidean import entries, sum_of_squares


def wrapped(angles: Floats) -> Floats:
    """Bring angles within ±π, leaving those that are there as they are."""
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))


def _blocks(angles: Floats, job: Job) -> Blocks:
    rows = entries(angles)
    return square_blocks(
        lambda i, j: np.linalg.norm(wrapped(rows[i, None] - rows[j]), axis=2), rows.shape[1]
    )


def _degrees(angles: Points, labels: Labels) -> list[str]:
    if (largest := np.abs(angles).max()) <= 4 * np.pi:
        return []
    return [
        f"The angles reach {largest:.4g}, and were taken as radians. If they are degrees, convert them "
        "with np.radians."
    ]


def _torus(shape: Shape) -> Geometry:
    return Geometry(
        check=lambda angles: real("torus", finite(as_array(angles))),
        blocks=_blocks,
        dist=lambda a, b: np.linalg.norm(np.ravel(wrapped(a - b))),
        maps=Maps(
            exp=lambda vectors, base: wrapped(base + vectors),
            log=lambda angles, base: wrapped(angles - base),
            squared_norms=lambda vectors, base: sum_of_squares(vectors),
        ),
        reviews=(_degrees,),
    )


FAMILY = Family(
    names={
        "torus": Name(
            _torus,
            "one angle or several, in radians",
            "the norm of the wrapped differences in angle",
        )
    }
)
