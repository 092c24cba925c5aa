"""Sums of squares and the pseudo-F (McArdle and Anderson 2001)."""

from typing import Any

import numpy as np

from .._types import Floats
from .gower import Gower, quadratic_forms


def sum_of_squares(gower: Gower, basis: Floats) -> float:
    """Give tr(QᵀGQ) for an orthonormal Q."""
    return float(quadratic_forms(gower, basis.T).sum())


def residual_sum_of_squares(gower: Gower, basis: Floats) -> float:
    """Give what a basis leaves of tr(G), as exactly 0 where that is rounding."""
    total = float(gower.trace())
    residual = total - sum_of_squares(gower, basis)
    return residual if abs(residual) > 1e-14 * total else 0.0


def pseudo_f(ss: Any, df: int, residual_ss: Any, residual_df: int) -> Any:
    """Give (SS / df) / (residual SS / residual df)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(ss / df, residual_ss / residual_df)
