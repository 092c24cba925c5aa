"""When a test does without its N × N matrix, and where its tiles then come from."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..._memory import fits
from ..._runtime import Job, Noted
from ..._tiles import Tile
from ..._types import Ints, Points
from ...design.terms import Design
from ...distances.measure import Sample, checked_tiles, refuse_rounding
from ...distances.precomputed import check_distance_matrix
from ...distances.workers import places_of, seconds_a_pair
from ...geometry.errors import Labels, among, naming
from ...geometry.record import PRECOMPUTED, Geometry
from ...inference.resampling import Plan
from ...inference.streamed import InTiles
from ...options import Options

# A larger matrix, of 1.8 GB, is streamed even if it would fit.
_MOST_HELD = 15_000


def vectors_of(plans: Iterable[Plan], design: Design, options: Options) -> int | None:
    """Count the vectors that some plans will put to G. Give None if they need more of it than that."""
    plain = options.statistic == "pseudo-f" and options.pvalue == "permutation"
    if not plain or options.robust or design.random or design.clusters is not None:
        return None
    whole = options.scheme == "freedman-lane"
    return sum(
        p.resamples * (p.hypothesis.model.shape[1] if whole else p.hypothesis.df) for p in plans
    )


def should_stream(geometry: Geometry, count: int, vectors: int) -> bool:
    """Stream what cannot be held, and what is large unless its vectors would be larger still."""
    large = count > max(_MOST_HELD, vectors) and geometry is not PRECOMPUTED
    return large or not fits(1.1 * count**2)


def streamed_points(sample: Sample, labels: Labels, job: Job, checkpoint: Path | None) -> InTiles:
    """Stream checked points. They are copied, since the result may need them later."""
    points = sample.points.copy()
    sample = replace(
        sample, points=points, given=points if sample.given is sample.points else sample.given
    )
    with naming(labels.ids, labels.regions):
        seconds = seconds_a_pair(sample.geometry, points)
    return InTiles(len(points), partial(_between, sample, labels, job, checkpoint), seconds)


def _between(
    sample: Sample, labels: Labels, job: Job, folder: Path | None
) -> Iterator[Noted[Tile]]:
    largest = 0.0
    with naming(labels.ids, labels.regions):
        for tile, notes in checked_tiles(sample, job, folder):
            largest = max(largest, 0 if tile[0].start else tile[2][0].max())
            yield tile, notes
    refuse_rounding(sample, largest)


def streamed_matrix(matrix: Points, kept: Ints, labels: Labels) -> InTiles:
    """Stream a matrix of distances that is too large to copy, such as one mapped from a file."""
    return InTiles(len(kept), partial(_cut_from, matrix, kept, labels), 5e-8)


def _cut_from(matrix: Points, kept: Ints, labels: Labels) -> Iterator[Noted[Tile]]:
    for rows, columns in places_of(len(kept)):
        both = np.union1d(rows, columns)
        with naming(labels.ids), among(both.tolist()):
            square = check_distance_matrix(matrix, kept[both])
        yield (rows, columns, square[: len(rows), -len(columns) :].copy()), []
