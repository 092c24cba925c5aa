"""Family-wise error over several tests."""

import numpy as np

from .._types import Floats


def holm(p: Floats) -> Floats:
    """Adjust by Holm's step-down method, which holds under any dependence. NaN stays out of the family."""
    order = np.argsort(p)[: np.sum(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def step_down(observed: Floats, reference: Floats) -> Floats:
    """Adjust by Westfall and Young's step-down method. Small values are the extreme ones.

    `reference` has a row for each test and a column for each arrangement, the same for all tests.
    """
    order = np.argsort(observed)
    adjusted = np.empty(len(observed))
    smallest = np.full(reference.shape[1], np.inf)
    for k in order[::-1]:
        np.minimum(smallest, reference[k], out=smallest)
        adjusted[k] = np.mean(smallest <= observed[k])
    adjusted[order] = np.maximum.accumulate(adjusted[order])
    return adjusted
