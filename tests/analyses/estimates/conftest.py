import warnings

import numpy as np
import pandas as pd
import pytest

import manifold_mdmr as mm


@pytest.fixture
def fit():
    """`mdmr`, for tests of what comes after it."""

    def run(y, formula, data, **options):
        usual = {"geometry": "euclidean", "permutations": 9, "rng": 0, "n_jobs": 1}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mm.MDMRWarning)
            return mm.mdmr(y, formula, data, **usual | options)

    return run


@pytest.fixture
def table(rng):
    columns = {"g": list("abc") * 8, "x": rng.normal(size=24), "unit": np.arange(24) // 4}
    return pd.DataFrame(columns)


@pytest.fixture
def directions(rng, table):
    y = rng.normal(size=(24, 4)) + np.outer(table.x, [1, 0, 0, 0]) + [0, 0, 0, 2]
    y[:, 1] += table.g == "a"
    return y / np.linalg.norm(y, axis=1, keepdims=True)
