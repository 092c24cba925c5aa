"""The one way in from points to checked distances."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._memory import require_memory
from .._runtime import Job, Noted, is_distributed
from .._types import Floats, Points
from ..geometry.blocks import straight_lines
from ..geometry.errors import Labels
from ..geometry.points import as_points
from ..geometry.record import Geometry
from .all_pairs import all_pairs
from .precomputed import check_entries
from .tiles import fill_by_tiles
from .workers import distances_in_tiles


@dataclass(frozen=True, eq=False)
class Sample:
    """Points that lie on their geometry."""

    geometry: Geometry
    points: Points
    #: The points as they were before the check.
    given: Points


def sample_of(geometry: Geometry, given: Points, labels: Labels) -> Noted[Sample]:
    """Check some points, and say what the user must know of them and of the geometry."""
    given = as_points(given)  # Those that were left out may have been the only odd ones.
    sample = Sample(geometry, geometry.check(given), given)
    found = [note for review in geometry.reviews for note in review(given, labels)]
    return sample, [*geometry.caveats, *found]


def require_squares(count: int, squares: float) -> None:
    """Refuse a job whose N × N matrices cannot fit."""
    require_memory(
        squares * count**2,
        f"The distances between {count:,} samples",
        "Use fewer samples, or call mdmr or scan with a geometry that is Euclidean after a map, such as "
        "'spd-log-euclidean', for which they need no matrix of distances.",
    )


def measure(sample: Sample, job: Job, checkpoint: Path | None = None) -> Noted[Floats]:
    """Compute the distances, and check them."""
    if checkpoint is not None or (is_distributed() and job.n_jobs != 1):
        distances, notes = distances_in_tiles(
            sample.geometry, sample.points, sample.given, job, checkpoint
        )
    else:
        distances, notes = all_pairs(sample.geometry, sample.points, job)
    check_entries(distances)
    if sample.points.dtype != object:
        _zero_between_equals(distances, sample.points.reshape(len(distances), -1))
    return distances, notes


def between_coordinates(coordinates: Floats, job: Job, squares: float) -> Floats:
    """Give the distances between rows to a caller that will hold `squares` matrices of that size."""
    require_squares(len(coordinates), squares)
    return fill_by_tiles(len(coordinates), straight_lines(coordinates), job)


def _zero_between_equals(distances: Floats, rows: Floats) -> None:
    """Put equal points at distance 0, where many formulas leave 1e-8."""
    _, key, repeats = np.unique(rows.sum(axis=1), return_inverse=True, return_counts=True)
    equals: dict[bytes, list[int]] = {}
    for k in np.flatnonzero(repeats[key] > 1).tolist():
        equals.setdefault(rows[k].tobytes(), []).append(k)
    for members in equals.values():
        distances[np.ix_(members, members)] = 0
