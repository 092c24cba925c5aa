"""Analytic p-values against a million permutations, on the example cohort's affine-invariant distances.

python tests/benchmarks/analytic_tail.py
"""

import numpy as np
import pandas as pd

import manifold_mdmr as mm
from manifold_mdmr.design.hypotheses import Hypothesis, hypothesis_for
from manifold_mdmr.design.matching import Roster
from manifold_mdmr.design.model import build_design
from manifold_mdmr.inference.analytic import analytic_p
from manifold_mdmr.inference.arrangements import permutations
from manifold_mdmr.inference.gower import Full, gower_matrix, quadratic_forms
from manifold_mdmr.inference.schemes.dekker import dekker
from manifold_mdmr.options import Options

LEVELS = [0.05, 0.01, 0.001, 0.0001]

cohort, rng = mm.connectivity.load_example_cohort(), np.random.default_rng(0)
gower = Full(gower_matrix(mm.pairwise_distances(cohort, "spd-affine")))
data = pd.DataFrame(rng.normal(size=(86, 4)), columns=list("wxyz"))
data = data.assign(
    group=cohort.participants.group.to_numpy(), three=np.array(list("abc"))[np.arange(86) % 3]
)

print("| Design | " + " | ".join(map(str, LEVELS)) + " |\n" + "| --- " * 5 + "|")
for formula in ["group", "three", "x", "group + w + x + y + z"]:
    design = build_design(formula, data, Roster(86), Options())
    observed = hypothesis_for(design, design.terms[0], "marginal")
    drawn = permutations(np.arange(86), np.zeros(86, int), 10**6, 0)
    orders, scores = [], []
    for batch in drawn.batches(10**4):
        orders.append(batch.astype(np.int8))
        scores.append(quadratic_forms(gower, dekker(observed, batch)).sum(axis=1))
    # Take the resample at each true p-value as if it had been observed.
    chosen = np.argsort(-np.concatenate(scores))[[round(level * 10**6) for level in LEVELS]]
    ratios = [
        analytic_p(gower, Hypothesis("", observed.before, tested.T, observed.after)) / level
        for tested, level in zip(
            dekker(observed, np.concatenate(orders)[chosen]), LEVELS, strict=True
        )
    ]
    print(f"| `{formula}` | " + " | ".join(f"{ratio:.2f}" for ratio in ratios) + " |", flush=True)
