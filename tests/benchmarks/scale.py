"""Time and peak memory as N grows, and how soon Ctrl-C stops a long job. Needs Linux and 10 GB.

python tests/benchmarks/scale.py [growth streaming follow_up interrupts]
"""

import os
import resource
import signal
import sys
import threading
import time
import timeit
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import manifold_mdmr as mm

rng = np.random.default_rng(0)


def matrices(count, n=39):
    stack = np.empty((count, n, n))
    for part in np.array_split(stack, -(-count // 500)):
        part[:] = mm.connectivity.sample_wishart(np.eye(n), 150, size=len(part), rng=rng)
    return stack


def distances(count):
    points = rng.normal(size=(count, 20))
    return cdist(points, points)


def job_for(response, geometry, formula="group + sex + age", **options):
    count = len(response)
    group, sex = rng.choice(["a", "b"], (2, count))
    data = pd.DataFrame({"group": group, "sex": sex, "age": rng.random(count)})
    return lambda: mm.mdmr(response, formula, data, geometry=geometry, rng=0, **options)


def growth():
    print(
        "| Job | N | Seconds | Input, GB | Peak beyond it, GB | In N × N arrays |\n"
        + "| --- " * 6
        + "|"
    )
    job_for(matrices(150), "spd-affine")()  # Loads the kernel.
    for geometry, formula, make, counts in [
        ("spd-affine", "group + sex + age", matrices, [150, 1500]),
        ("precomputed", "group", distances, [2000, 20_000]),
        ("spd-log-euclidean", "group + sex + age", matrices, [10_000, 100_000]),
    ]:
        for count in counts:
            work = job_for(response := make(count), geometry, formula)
            tracemalloc.start()  # This counts NumPy's arrays, and slows the small jobs.
            started = time.perf_counter()
            work()
            seconds, peak = time.perf_counter() - started, tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            sizes = f"{response.nbytes / 1e9:.3f} | {peak / 1e9:.3f} | {peak / 8 / count**2:.3f}"
            print(
                f"| `{geometry}`, `{formula}` | {count:,} | {seconds:.1f} | {sizes} |", flush=True
            )
            del work, response


def streaming():
    """This goes first, since its peak is that of the whole process."""
    points = 0.3 * rng.normal(size=(40_000, 3)) + [0, 0, 1]
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    seconds = timeit.timeit(job_for(points, "sphere", "group + age", permutations=199), number=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"40,000 points on a sphere, two terms, 199 permutations: {seconds:.0f} s, {peak:.2f} GB")


def follow_up():
    data = pd.DataFrame({"group": np.arange(1500) % 2 > 0, "person": np.arange(1500) // 2})
    between, points, options = distances(1000), matrices(1500), {"blocks": "person", "rng": 0}
    warnings.filterwarnings("ignore", "'C.person.' has no p-value")
    for name, work in {
        "`group + C(person)` within blocks, N = 1,000": lambda: mm.mdmr(
            between, "group + C(person)", data[:1000], geometry="precomputed", **options
        ),
        "`geodesic_effect`, 1,500 of 39 × 39": lambda: mm.geodesic_effect(
            points, "group", data, geometry="spd-affine", rng=0
        ),
    }.items():
        print(f"{name}: {min(timeit.repeat(work, number=1, repeat=2)):.1f} s", flush=True)


def interrupts():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
    cohort = mm.connectivity.Cohort(matrices(50))
    for name, after, work in [
        ("kernel", 3, job_for(matrices(3000), "spd-affine")),
        (
            "kernel at 300 × 300",
            3,
            job_for(
                np.eye(300) + np.cov(rng.random((300, 9))) * rng.random((90, 1, 1)), "spd-affine"
            ),
        ),
        ("coordinates", 3, job_for(matrices(20_000), "spd-log-euclidean")),
        ("permutations", 3, job_for(distances(6000), "precomputed", permutations=10**5)),
        (
            "a slow metric on workers",
            8,
            job_for(np.arange(300), lambda a, b: time.sleep(0.01) or abs(a - b)),
        ),
        ("power study", 8, lambda: mm.connectivity.power_study(cohort, regions=range(4))),
    ]:
        threading.Timer(after, os.kill, [os.getpid(), signal.SIGINT]).start()
        started = time.perf_counter()
        try:
            work()
        except KeyboardInterrupt:
            print(f"Ctrl-C, {name}: {time.perf_counter() - started - after:.2f} s", flush=True)


if __name__ == "__main__":
    for part in (streaming, growth, follow_up, interrupts):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
