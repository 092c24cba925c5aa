"""Family-wise error over several tests."""

import numpy as np

from .._types import Floats


def holm(p: Floats) -> Floats:
    """Adjust by Holm's step-down method, which holds under any dependence. NaN stays out of the family."""
    order = np.argsort(p)[: np.sum(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted
