"""The adaptive statistic beside the paper's three tests, on the same studies from part of its grid.

python tests/benchmarks/statistic_power.py COHORT.npz [CELLS TO SKIP]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import manifold_mdmr as mm
from manifold_mdmr import connectivity as conn

REPLICATES = 200


def cells():
    """For each b and m, take the r at which the paper's best test has a power nearest 0.5."""
    study = pd.read_csv(Path(__file__).parents[2] / "docs" / "power-study.csv")
    study = study.query("geometry == 'spd-affine' and r > 0")
    nearest = (study.power - 0.5).abs().groupby([study.b, study.m]).idxmin()
    return [*study.loc[nearest, ["b", "m", "r"]].itertuples(index=False), (2, 0, 0)]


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
    names = ["Upper Euclidean", "Upper correlation", "Affine-invariant", "Whitened", "Adaptive"]
    print(f"| b | m | r | {' | '.join(names)} | Gained | Lost |\n" + "| --- " * 10 + "|")
    for number, cell in list(enumerate(cells()))[int(sys.argv[2]) if sys.argv[2:] else 0 :]:
        rng = np.random.default_rng(number)
        found = np.array([p_values(cohort, *cell, rng) for _ in range(REPLICATES)]) <= 0.05
        changes = np.sum(found[:, 4] > found[:, 2]), np.sum(found[:, 4] < found[:, 2])
        row = [*cell, *(f"{power:.3f}" for power in found.mean(axis=0)), *changes]
        print(f"| {' | '.join(map(str, row))} |", flush=True)
