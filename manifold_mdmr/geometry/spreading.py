"""Distances in tiles that stand alone, so that they can be kept on disk or sent to a cluster."""

import functools
import hashlib
import itertools
import pickle
import time
import timeit
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from .._runtime import as_finished, blas_threads, is_distributed, progress_bar
from .._types import Floats
from .calls import one_pair
from .culprits import among
from .dispatch import distances_of
from .generic import NOT_SYMMETRIC, WORTH_WORKERS, probed
from .job import Job, current_job, running
from .resolve import Sample
from .tile_store import check_same_geometry, load_tile, open_store, save_tile

_SECONDS_A_TILE = 3.0
_LONGEST_SIDE = 1024


def spread_distances(sample: Sample, given: Any, folder: Path | None) -> Floats:
    """Compute the tiles that a folder lacks. `given` are the points before they were checked."""
    job, count = current_job(), len(sample.points)
    # The probe settles for all tiles what each would otherwise decide for itself.
    with running(replace(job, progress=False)), among(probed(count)):
        witness = distances_of(sample.subset(probed(count))).ravel().tolist()
    in_tiles = Job(both_ways=any(note.startswith(NOT_SYMMETRIC) for note in job.notes))

    def choose_side() -> int:
        longest = min(_LONGEST_SIDE, count / 4 + 2)
        return int(
            np.clip(np.sqrt(_SECONDS_A_TILE / _seconds_a_pair(sample, in_tiles)), 2, longest)
        )

    side = (
        choose_side()
        if folder is None
        else open_store(folder, _identity(sample, given, witness), choose_side)
    )

    distances, waiting = np.zeros((count, count)), []

    def place(rows: range, columns: range, tile: Floats) -> None:
        i, j = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        distances[i, j], distances[j, i] = tile, tile.T

    spans = [range(count)[top : top + side] for top in range(0, count, side)]
    pairs = list(itertools.combinations_with_replacement(spans, 2))
    for rows, columns in pairs:
        if folder is not None and (stored := load_tile(folder, rows, columns)) is not None:
            i, j = np.unravel_index(stored.argmax(), stored.shape)
            check_same_geometry(
                folder, [stored[i, j]], [_pair(sample, rows[i], columns[j], in_tiles)]
            )
            place(rows, columns, stored)
        else:
            waiting.append((rows, columns))
    n_jobs = job.n_jobs if len(waiting) > 1 and _travels(sample) else 1
    tasks = ((sample.subset(sorted({*i, *j})), i, j, in_tiles) for i, j in waiting)
    with progress_bar(
        job.progress, len(pairs), "Distances", "tile", len(pairs) - len(waiting)
    ) as bar:
        for finished in _as_computed(tasks, len(waiting), n_jobs):
            if folder is not None:
                save_tile(folder, *finished)
            place(*finished)
            bar.update()
    return distances


def _as_computed(tasks: Iterator[tuple], count: int, n_jobs: int) -> Iterator[Any]:
    """Start here, and move to workers once the rest looks long enough to pay for them."""
    for done in range(1, 0 if is_distributed() else count + 1):
        started = time.perf_counter()
        yield _tile(*next(tasks))
        if (time.perf_counter() - started) * (count - done) > WORTH_WORKERS:
            break
    yield from as_finished(_tile, tasks, n_jobs)


def _tile(sample: Sample, rows: range, columns: range, job: Job) -> tuple[range, range, Floats]:
    split = 0 if rows == columns else len(rows)
    with running(replace(job, split=split)), blas_threads(1), among(sorted({*rows, *columns})):
        return rows, columns, distances_of(sample)[: len(rows), split:].copy()


def _pair(sample: Sample, i: int, j: int, job: Job) -> float:
    return (
        _tile(sample.subset([i, j]), range(i, i + 1), range(j, j + 1), job)[2][0, -1]
        if i != j
        else 0.0
    )


def _seconds_a_pair(sample: Sample, job: Job) -> float:
    """Time ever larger tiles, until one takes long enough to tell."""
    for size in (4, 12, 40, 150):
        rows = range(min(size, len(sample.points)))
        work = functools.partial(_tile, sample.subset(list(rows)), rows, rows, job)
        seconds = min(timeit.repeat(work, number=1, repeat=2))  # The first may have to compile.
        if seconds > 0.05 or len(rows) < size:
            break
    return 2 * seconds / len(rows) ** 2 + 1e-9


def _identity(sample: Sample, given: Any, witness: list[float]) -> dict[str, Any]:
    """Describe the job. Points that are objects are known by their distances to their neighbours."""
    count, digest = len(sample.points), hashlib.sha256()
    if all(isinstance(point, np.ndarray | np.number) for point in given):
        for point in given:
            digest.update(point.tobytes())
    else:
        witness = witness + [
            one_pair(sample.dist, sample.points, k - 1, k) for k in range(1, count)
        ]
    return {"count": count, "points": digest.hexdigest(), "witness": witness}


def _travels(sample: Sample) -> bool:
    """Tell whether the metric can be sent to another process. Some of geomstats' cannot."""
    try:
        pickle.loads(cloudpickle.dumps(sample.subset([0])))
    except (pickle.PickleError, TypeError, AttributeError, RecursionError):
        return False
    return True
