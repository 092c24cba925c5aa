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

import cloudpickle
import numpy as np

from .._runtime import Job, Noted, as_finished, blas_threads, is_distributed, progress_bar
from .._types import Floats, Points
from ..geometry.errors import among
from ..geometry.record import Geometry
from .all_pairs import all_pairs
from .calls import one_pair
from .forecast import Forecast
from .pair_by_pair import NOT_SYMMETRIC, WORTH_WORKERS, probed
from .tile_store import Identity, check_same_geometry, load_tile, open_store, save_tile

_SECONDS_A_TILE = 3.0
_LONGEST_SIDE = 1024

_Finished = Noted[tuple[range, range, Floats]]


def distances_in_tiles(
    geometry: Geometry, points: Points, given: Points, job: Job, folder: Path | None
) -> Noted[Floats]:
    """Compute the tiles that a folder lacks. `given` are the points before they were checked."""
    count = len(points)
    # The probe settles for all tiles what each would otherwise decide for itself.
    with among(probed(count)):
        witness, notes = all_pairs(geometry, points[probed(count)], replace(job, progress=False))
    in_tiles = Job(both_ways=any(note.startswith(NOT_SYMMETRIC) for note in notes))

    def task(rows: range, columns: range) -> tuple[Geometry, Points, range, range, Job]:
        return geometry, points[sorted({*rows, *columns})], rows, columns, in_tiles

    def pair(i: int, j: int) -> float:
        return _tile(*task(range(i, i + 1), range(j, j + 1)))[0][2][0, -1] if i != j else 0.0

    pairs = count * (count - 1) // 2
    forecast = Forecast(
        geometry.name, pairs, job.n_jobs, folder is not None, geometry.has_fast_path
    )

    def choose_side() -> int:
        forecast.tell(seconds := _seconds_a_pair(geometry, points, in_tiles))
        side = np.sqrt(_SECONDS_A_TILE / seconds)
        return int(np.clip(side, 2, min(_LONGEST_SIDE, count / 4 + 2)))

    if folder is None:
        side = choose_side()
    else:
        side = open_store(folder, _identity(given, witness.ravel().tolist(), geometry), choose_side)
    distances, waiting = np.zeros((count, count)), []

    def place(rows: range, columns: range, tile: Floats) -> None:
        i, j = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        distances[i, j], distances[j, i] = tile, tile.T

    spans = [range(count)[top : top + side] for top in range(0, count, side)]
    places = list(itertools.combinations_with_replacement(spans, 2))
    for rows, columns in places:
        if folder is not None and (stored := load_tile(folder, rows, columns)) is not None:
            i, j = np.unravel_index(stored.argmax(), stored.shape)
            check_same_geometry(folder, [stored[i, j]], [pair(rows[i], columns[j])])
            place(rows, columns, stored)
        else:
            waiting.append((rows, columns))
    n_jobs = job.n_jobs if len(waiting) > 1 and _travels(geometry, points[:1]) else 1
    done = len(places) - len(waiting)
    forecast.pairs, started = pairs * len(waiting) // len(places), time.perf_counter()
    with progress_bar(job.progress, len(places), "Distances", "tile", done) as bar:
        for finished, found in _as_computed(itertools.starmap(task, waiting), len(waiting), n_jobs):
            if folder is not None:
                save_tile(folder, *finished)
            place(*finished)
            if started:  # The first tile is computed in this process.
                forecast.passed(finished[2].size, time.perf_counter() - started)
                started = 0
            notes += found
            bar.update()
    return distances, notes


def _as_computed(tasks: Iterator[tuple], count: int, n_jobs: int) -> Iterator[_Finished]:
    """Start here, and move to workers once the rest looks long enough to pay for them."""
    for done in range(1, 0 if is_distributed() else count + 1):
        started = time.perf_counter()
        yield _tile(*next(tasks))
        if (time.perf_counter() - started) * (count - done) > WORTH_WORKERS:
            break
    yield from as_finished(_tile, tasks, n_jobs)


def _tile(geometry: Geometry, points: Points, rows: range, columns: range, job: Job) -> _Finished:
    split = 0 if rows == columns else len(rows)
    with blas_threads(1), among(sorted({*rows, *columns})):
        distances, notes = all_pairs(geometry, points, replace(job, split=split))
    return (rows, columns, distances[: len(rows), split:].copy()), notes


def _seconds_a_pair(geometry: Geometry, points: Points, job: Job) -> float:
    """Time ever larger tiles, until one takes long enough to tell."""
    for size in (4, 12, 40, 150):
        rows = range(min(size, len(points)))
        work = functools.partial(_tile, geometry, points[:size], rows, rows, job)
        seconds = min(timeit.repeat(work, number=1, repeat=2))  # The first may have to compile.
        if seconds > 0.05 or len(rows) < size:
            break
    return 2 * seconds / len(rows) ** 2 + 1e-9


def _identity(given: Points, witness: list[float], geometry: Geometry) -> Identity:
    """Describe the job. Points that are objects are known by their distances to their neighbours."""
    count, digest = len(given), hashlib.sha256()
    if all(isinstance(point, np.ndarray | np.number) for point in given):
        for point in given:
            digest.update(point.tobytes())
    elif geometry.dist is not None:
        witness = witness + [one_pair(geometry.dist, given, k - 1, k) for k in range(1, count)]
    return {"count": count, "points": digest.hexdigest(), "witness": witness}


def _travels(*things: object) -> bool:
    """Tell whether things can be sent to another process. Some of geomstats' metrics cannot."""
    try:
        pickle.loads(cloudpickle.dumps(things))
    except (pickle.PickleError, TypeError, AttributeError, RecursionError):
        return False
    return True
