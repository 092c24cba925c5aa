"""The network scan's power and family-wise error, beside the whole-brain test.

python tests/benchmarks/network_scan.py COHORT.npz
"""

import sys
import warnings

import numpy as np

import manifold_mdmr as mm
from manifold_mdmr import connectivity as conn


def rates(cohort, r, replicates):
    found = []
    for replicate in range(replicates):
        rng = np.random.default_rng([round(100 * r), replicate])
        study = conn.simulate_study(cohort, b=4, m=-0.55, r=r, rng=rng)
        result = conn.network_scan(study, "group", rng=rng, n_jobs=1)
        found.append(
            [result.table.p["(Whole brain)"], result.overall_p, result.table.p_adjusted["DMN"]]
        )
    return np.mean(np.array(found) <= 0.05, axis=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mm.MDMRWarning)
    for r, replicates in [(0.1, 300), (0, 1000)]:
        whole, overall, dmn = rates(conn.Cohort.load(sys.argv[1]), r, replicates)
        print(
            f"r = {r}, {replicates} replicates: whole brain {whole:.3f}, scan {overall:.3f}, DMN {dmn:.3f}",
            flush=True,
        )
