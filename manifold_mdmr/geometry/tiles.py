"""Fill a distance matrix tile by tile, on threads, in bounded memory."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .._runtime import blas_threads, count_cores, progress_bar
from .._types import Floats
from .job import current_job


def fill_by_tiles(
    count: int, tile: Callable[[slice, slice], Floats], *, height: int = 256, width: int = 256
) -> Floats:
    """Assemble a symmetric matrix with a zero diagonal from `tile(rows, columns)`.

    Only entries above the diagonal are used. The tiles are the same for any number of threads, and
    so is the result.
    """
    job = current_job()
    distances = np.zeros((count, count))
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
        values = tile(rows, columns)
        above = np.arange(rows.start, rows.stop)[:, None] < np.arange(columns.start, columns.stop)
        np.copyto(distances[rows, columns], values, where=above)
        np.copyto(distances[columns, rows], values.T, where=above.T)
        return int(above.sum())

    threads = max(1, min(count_cores(job.n_jobs), len(places)))
    pool = ThreadPoolExecutor(threads)
    pairs = count * (count - 1) // 2
    with blas_threads(1), progress_bar(job.progress, pairs, "Distances", "pair") as bar:
        try:
            for done in (pool.map if threads > 1 else map)(fill, places):
                bar.update(done)
        finally:
            pool.shutdown(cancel_futures=True)
    return distances


def side_for(floats_a_pair: int) -> int:
    """Choose the side of a square tile whose temporaries take a few megabytes each."""
    return int(np.clip(np.sqrt(2**18 / floats_a_pair), 1, 256))
