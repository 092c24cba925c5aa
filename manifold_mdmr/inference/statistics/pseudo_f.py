"""The pseudo-F. Resamples are compared as sums of squares, in which ties show also near F = 0."""

import numpy as np

from ..._types import Floats
from ...design.exchangeability import Setting
from ..anova import pseudo_f, residual_sum_of_squares
from ..gower import Gower, quadratic_forms
from . import Scorer, Statistic
from .robust import robust_scorer


def pseudo_f_scorer(setting: Setting, gower: Gower) -> Scorer:
    """Score the tested columns, allowing for any nuisance columns that moved with them."""
    if setting.flips:
        return robust_scorer(setting, gower)
    hypothesis, total = setting.hypothesis, gower.trace()
    df, left = hypothesis.df, residual_sum_of_squares(gower, hypothesis.nuisance)

    def score(batch: Floats) -> Floats:
        forms = quadratic_forms(gower, batch)
        term = forms[:, :df].sum(axis=1)
        if forms.shape[1] == df:
            return term
        # The SS that would give the same F if the permuted nuisance had taken nothing.
        rest = left - forms[:, df:].sum(axis=1)
        usable = np.abs(rest) > 1e-10 * abs(left)
        return np.divide(term * left, rest, out=np.zeros_like(term), where=usable)

    def report(ss: Floats) -> Floats:
        residual = np.where(np.abs(left - ss) > 1e-14 * total, left - ss, 0.0)
        return pseudo_f(ss, df, residual, hypothesis.residual_df)

    return Scorer(score, 1e-10 * abs(left) + 1e-14 * total, report)


STATISTIC = Statistic({"pseudo-f": pseudo_f_scorer})
