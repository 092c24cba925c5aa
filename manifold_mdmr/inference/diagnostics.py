"""Cheap checks of what the plain test assumes. Each is quiet unless its evidence is strong."""

import numpy as np
from scipy import stats

from .._types import Floats, Ints
from ..design.exchangeability import Setting
from ..design.hypotheses import Hypothesis, intercept, residualise, standardised
from .gower import Gower, energy, residual_gower

_EVIDENCE = 1e-3
# A shift of the null distribution by this many standard deviations takes a level of 0.05 to about 0.08.
_SHIFT = 0.25
_SPREAD_RATIO = 1.5


def depends_on(values: Floats, tested: Floats, nuisance: Floats, spent: int = 0) -> bool:
    """Tell whether the ordinary F test finds strong evidence that a variable depends on `tested`.

    `spent` degrees of freedom went into computing the variable.
    """
    df, residual_df = tested.shape[1], len(values) - tested.shape[1] - nuisance.shape[1] - spent
    left = residualise(values, nuisance)
    if df == 0 or residual_df < 1 or left @ left <= 1e-16 * (values @ values):
        return False
    explained = np.sum((tested.T @ left) ** 2) / (left @ left)
    return bool(stats.beta.sf(explained, df / 2, residual_df / 2) < _EVIDENCE)


def review(gower: Gower, setting: Setting) -> list[str]:
    """Say where the data contradict the exchangeability that permutations need."""
    hypothesis = setting.hypothesis
    notes = []
    if _spread_matters(gower, hypothesis):
        notes.append(
            f"The spread of the samples depends on {hypothesis.name!r}, which alone can make its "
            "p-value too small or too large. Use robust=True to test location alone."
        )
    if setting.within_clusters and _trends_differ(gower, hypothesis, setting.groups):
        notes.append(
            f"Clusters differ in how they change with {hypothesis.name!r}, or neighbouring samples are "
            "alike, which makes permuting within clusters too liberal. Use robust=True."
        )
    return notes


def _spread_matters(gower: Gower, hypothesis: Hypothesis) -> bool:
    # Each sample's squared distance from its fitted value, so that no true effect counts as spread.
    model = hypothesis.model
    if hypothesis.residual_df < 6:  # So few residuals mirror the design more than the data.
        return False
    product = gower @ model
    inner = model.T @ product
    squared = gower.diagonal() - np.einsum("ij,ij->i", model, 2 * product - model @ inner)
    freedom = 1 - np.einsum("ij,ij->i", model, model)
    leverage = np.einsum("ij,ij->i", hypothesis.tested, hypothesis.tested)
    # A sample that is fitted exactly shows no spread, and two alone in a group show the same one.
    telling = (freedom > 1e-8) & (leverage < 0.35)
    if not telling.any():
        return False
    squared, freedom = (np.where(telling, x, x[telling].mean()) for x in (squared, freedom))
    spread = np.maximum(squared / freedom, 0)
    if spread.mean() <= 1e-12 * gower.diagonal().mean():
        return False

    constant, tested = intercept(len(gower)), hypothesis.tested
    if depends_on(np.sqrt(spread), tested, hypothesis.nuisance):
        fitted = spread.mean() + tested @ (tested.T @ spread)
        low, high = np.quantile(fitted, [0.05, 0.95])
        if high > _SPREAD_RATIO * low:
            return True
    # The term's SS has mean Σ hᵢsᵢ, where permutations assume the same with every s equal.
    shift = leverage @ (spread - spread.mean())
    left = energy(gower) - 2 * np.vdot(product, product) + np.vdot(inner, inner)
    scatter = max(left - squared @ spread, 0) / hypothesis.residual_df**2
    large = shift**2 > _SHIFT**2 * 2 * hypothesis.df * scatter
    return large and depends_on(
        np.sqrt(spread), standardised(leverage.round(12)[:, None]), constant, model.shape[1] - 2
    )


def _trends_differ(gower: Gower, hypothesis: Hypothesis, clusters: Ints) -> bool:
    """Compare each cluster's residual along the term with its residual in other directions."""
    sizes = np.bincount(clusters)
    if np.sum(sizes > 2) < 5:
        return False
    residual = residual_gower(gower, hypothesis.model)
    excess = []
    for cluster in np.flatnonzero(sizes > 2):
        rows = np.flatnonzero(clusters == cluster)
        q, block = hypothesis.tested[rows], residual[np.ix_(rows, rows)]
        excess.append(np.vdot(q, block @ q) - np.vdot(q, q) * np.trace(block) / (len(rows) - 1))
    if np.ptp(excess) <= 1e-12 * gower.diagonal().mean():
        return False
    return bool(stats.ttest_1samp(excess, 0, alternative="greater").pvalue < 10 * _EVIDENCE)
