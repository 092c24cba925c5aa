"""Sums of squares, the pseudo-F (McArdle and Anderson 2001), and their table."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._types import Floats
from ..design.hypotheses import Hypothesis
from ..design.terms import RESIDUAL, TOTAL
from .gower import Gower, quadratic_forms


def sum_of_squares(gower: Gower, basis: Floats) -> float:
    """Give tr(QᵀGQ) for an orthonormal Q."""
    return float(quadratic_forms(gower, basis.T).sum())


def residual_sum_of_squares(gower: Gower, basis: Floats) -> float:
    """Give what a basis leaves of tr(G), as exactly 0 where that is rounding."""
    total = gower.trace()
    residual = total - sum_of_squares(gower, basis)
    return residual if abs(residual) > 1e-14 * total else 0.0


def pseudo_f(ss: Floats | float, df: int, residual_ss: Floats | float, residual_df: int) -> Floats:
    """Give (SS / df) / (residual SS / residual df)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(ss / df, residual_ss / residual_df)


def effect_size(gower: Gower, hypothesis: Hypothesis) -> dict[str, float]:
    """Give a hypothesis's df, SS, R² and pseudo-F."""
    total = gower.trace()
    ss = sum_of_squares(gower, hypothesis.tested)
    ss = ss if abs(ss) > 1e-15 * total else 0.0
    residual = residual_sum_of_squares(gower, hypothesis.model)
    f = float(pseudo_f(ss, hypothesis.df, residual, hypothesis.residual_df))
    return {"df": hypothesis.df, "ss": ss, "r2": ss / total, "F": f}


def anova_table(
    gower: Gower, hypotheses: Sequence[Hypothesis], tested: Mapping[str, Mapping[str, float]]
) -> pd.DataFrame:
    """Lay out the hypotheses with what their tests found, then the residual and the total."""
    total = gower.trace()
    residual = residual_sum_of_squares(gower, hypotheses[-1].model)
    rows = {h.name: effect_size(gower, h) | {**tested[h.name]} for h in hypotheses if h.df}
    rows[RESIDUAL] = {"df": hypotheses[-1].residual_df, "ss": residual, "r2": residual / total}
    rows[TOTAL] = {"df": len(gower) - 1, "ss": total, "r2": 1.0}
    return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="term"))


def explain(name: str, size: Mapping[str, float]) -> list[str]:
    """Explain an `effect_size` whose F is negative, infinite or undefined."""
    notes = []
    if size["r2"] < -1e-12:
        notes.append(
            f"The sum of squares of {name!r} is negative, and so is its R². That can happen when distances "
            "are not Euclidean, as between widely spread points on a sphere: samples that share its values "
            "are no closer than others. Read it as no effect; the p-value stays valid."
        )
    if not np.isfinite(size["F"]):
        notes.append("The design explains the distances perfectly, so F is infinite or undefined.")
    elif size["F"] * size["r2"] < 0:
        notes.append(
            "The residual sum of squares is negative, because these distances are far from Euclidean. "
            "F and R² have no meaning then; the p-values compare the terms' sums of squares."
        )
    return notes
