"""How often the notes on spread and on the clusters' sizes appear, in studies with no effect.

python tests/benchmarks/alarms.py [--replicates 1000]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import manifold_mdmr as mm


def people(a, b):
    """Two groups, given as each person's number of samples."""
    person = np.repeat(np.arange(len(a) + len(b)), a + b)
    return pd.DataFrame({"group": person < len(a), "unit": person})


def plots(samples):
    levels = [list("abc"), list("pq"), list("rst"), range(samples)]
    return pd.MultiIndex.from_product(levels, names=["group", "strip", "pot", "k"]).to_frame()


CLUSTERED = {"clusters": "unit"}
DESIGNS = [
    ("24 people with 5 samples, 8 with 1", people([5] * 24, [1] * 8), "group", CLUSTERED),
    ("8 people with 5 samples, 24 with 1", people([5] * 8, [1] * 24), "group", CLUSTERED),
    ("24 people with 5 samples, 8 with 4", people([5] * 24, [4] * 8), "group", CLUSTERED),
    ("16 people with 5 samples, 16 with 1", people([5] * 16, [1] * 16), "group", CLUSTERED),
    (
        "24 and 8 people with 1 to 4 samples",
        people([1, 2, 3, 4] * 6, [1, 2, 3, 4] * 2),
        "group",
        CLUSTERED,
    ),
    ("Nested 3 / 2 / 3, 2 samples a unit", plots(2), "group / strip / pot", {}),
]


def rates(data, formula, options, dim, replicates):
    """Give the shares with p ≤ 0.05, and with a note."""
    rng, found = np.random.default_rng(dim), []
    for _ in range(replicates):
        y = rng.normal(size=(len(data), dim))
        if "unit" in data:
            y += 0.5 * rng.normal(size=y.shape)[data.unit]
        result = mm.mdmr(
            y, formula, data, geometry="euclidean", permutations=99, rng=rng, **options
        )
        found.append([result.table.p["group"] <= 0.05, bool(result.notes)])
    return np.mean(found, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    count = parser.parse_args().replicates
    warnings.simplefilter("ignore", mm.MDMRWarning)
    print("| Design | Dimensions | False positives | Note | With `robust` |\n" + "| --- " * 5 + "|")
    for name, data, formula, options in DESIGNS:
        for dim in (3, 100):
            plain, noted = rates(data, formula, options, dim, count)
            robust = ""
            if noted > 0.5:
                robust = f"{rates(data, formula, options | {'robust': True}, dim, count)[0]:.3f}"
            print(f"| {name} | {dim} | {plain:.3f} | {noted:.3f} | {robust} |", flush=True)


if __name__ == "__main__":
    main()
