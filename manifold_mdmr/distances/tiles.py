"""Fill a distance matrix tile by tile, on threads, in bounded memory."""

import numpy as np

from .._runtime import Job, blas_threads, in_threads, progress_bar
from .._types import Floats
from ..geometry.blocks import Blocks


def fill_by_tiles(count: int, blocks: Blocks, job: Job) -> Floats:
    """Assemble a symmetric matrix with a zero diagonal, or the job's rectangle, the same on any threads."""
    height, width = blocks.height, blocks.width
    distances = np.zeros((job.split or count, count - job.split))
    # The tallest strips go first, which leaves small tiles to even out the threads at the end.
    places = [
        (
            slice(top, min(top + height, job.split or right)),
            slice(max(right - width, job.split), right),
        )
        for right in range(count, job.split, -width)
        for top in range(0, job.split or right - 1, height)
    ]

    def fill(place: tuple[slice, slice]) -> int:
        rows, columns = place
        values = blocks.between(rows, columns)
        if job.split:
            distances[rows, columns.start - job.split : columns.stop - job.split] = values
            return values.size
        if rows.stop <= columns.start:
            distances[rows, columns], distances[columns, rows] = values, values.T
            return values.size
        above = np.arange(rows.start, rows.stop)[:, None] < np.arange(columns.start, columns.stop)
        np.copyto(distances[rows, columns], values, where=above)
        np.copyto(distances[columns, rows], values.T, where=above.T)
        return int(above.sum())

    pairs = count * (count - 1) // 2
    with blas_threads(1), progress_bar(job.progress, pairs, "Distances", "pair") as bar:
        for done in in_threads(fill, places, job.cores):
            bar.update(done)
    return distances
