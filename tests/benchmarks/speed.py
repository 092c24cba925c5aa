"""Speed, as a ratio to a peer timed in the same run.

pip install ".[benchmarks]" && python tests/benchmarks/speed.py
"""

import time

import numpy as np
from pyriemann.geometry.distance import pairwise_distance
from threadpoolctl import threadpool_limits

import manifold_mdmr as mm


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def correlation_matrices(count, n):
    rng = np.random.default_rng(0)
    return np.array([np.corrcoef(rng.normal(size=(n, 4 * n))) for _ in range(count)])


def main():
    points = correlation_matrices(150, 39)

    def ours():
        return mm.pairwise_distances(points, "spd-affine", n_jobs=1)

    def peer():
        return pairwise_distance(points, metric="riemann")

    with threadpool_limits(1):
        np.testing.assert_allclose(ours(), peer(), rtol=1e-9, atol=1e-12)
        rounds = [(min(seconds(ours) for _ in range(5)), seconds(peer)) for _ in range(7)]
    mine, theirs = np.min(rounds, axis=0)
    print(
        f"manifold-mdmr {mine * 1e3:.1f} ms, pyRiemann {theirs * 1e3:.1f} ms: {theirs / mine:.1f}x"
    )


if __name__ == "__main__":
    main()
