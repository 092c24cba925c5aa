"""The adaptive statistic beside the paper's three tests, on the same studies from part of its grid.

python tests/benchmarks/statistic_power.py COHORT.npz [CELLS TO SKIP]
"""

import sys
import warnings

import numpy as np

import manifold_mdmr as mm
from manifold_mdmr import connectivity as conn

REPLICATES = 200
# The weakest signal for every b and m; the m at which even the full signal is faint; and no signal.
CELLS = [
    *((b, m, 0.1) for b in (2, 3, 4) for m in (-1.83, -0.55, 0, 0.55, 1.83)),
    *((b, 0.55, 1) for b in (2, 3, 4)),
    (2, 0, 0),
]


def p_values(cohort, b, m, r, rng):
    study, seed = conn.simulate_study(cohort, b=b, m=m, r=r, rng=rng), int(rng.integers(2**63))
    euclidean, correlation, affine = (
        mm.mdmr(study, "group", geometry=geometry, statistic=statistic, rng=seed, n_jobs=1)
        for geometry, statistic in [
            ("upper-euclidean", "pseudo-f"),
            ("upper-correlation", "pseudo-f"),
            ("spd-affine", "adaptive"),
        ]
    )
    parts = affine.parts.loc["group"]
    return [
        *(result.table.p["group"] for result in (euclidean, correlation)),
        *parts,
        affine.table.p["group"],
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", mm.MDMRWarning)
    cohort = conn.Cohort.load(sys.argv[1])
    names = ["Upper Euclidean", "Upper correlation", "Affine-invariant", "whitened", "adaptive"]
    print(f"| b | m | r | {' | '.join(names)} | Gained | Lost |\n" + "| --- " * 10 + "|")
    for number, cell in list(enumerate(CELLS))[int(sys.argv[2]) if sys.argv[2:] else 0 :]:
        rng = np.random.default_rng(number)
        found = np.array([p_values(cohort, *cell, rng) for _ in range(REPLICATES)]) <= 0.05
        changes = np.sum(found[:, 4] > found[:, 2]), np.sum(found[:, 4] < found[:, 2])
        row = [*cell, *(f"{power:.3f}" for power in found.mean(axis=0)), *changes]
        print(f"| {' | '.join(map(str, row))} |", flush=True)
