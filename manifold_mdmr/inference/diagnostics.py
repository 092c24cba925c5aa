"""Cheap checks of what the plain test assumes. Each is quiet unless its evidence is strong."""

import numpy as np
import pandas as pd
from scipy import stats

from .._messages import some
from .._runtime import slabs
from .._types import Floats, Ints
from ..design.exchangeability import Setting
from ..design.formulas.expressions import in_formula
from ..design.hypotheses import (
    Hypothesis,
    intercept,
    is_constant_within,
    new_directions,
    residualise,
    standardised,
)
from ..design.terms import indicators
from .gower import Gower, residual_gower

_EVIDENCE = 1e-3
# A shift of the null distribution by this many standard deviations takes a level of 0.05 to about 0.08.
_SHIFT = 0.25
_SPREAD_RATIO = 1.5
_FEWEST_UNITS = 12


def depends_on(values: Floats, tested: Floats, nuisance: Floats, fit: Floats | None = None) -> bool:
    """Tell whether an F test finds strong evidence that a variable depends on `tested`.

    If the values are the sizes of residuals from a `fit`, the test is Satterthwaite's.
    """
    left = residualise(values, nuisance)
    explained = np.sum((tested.T @ left) ** 2)
    # For each sum of squares: its mean under the null hypothesis, and its degrees of freedom.
    means = dfs = np.array([tested.shape[1], len(values) - tested.shape[1] - nuisance.shape[1]])
    if fit is not None:
        means, dfs = _satterthwaite(fit, np.hstack([tested, nuisance]), tested.shape[1])
    if means.min() < 1e-6 or left @ left <= 1e-16 * (values @ values):
        return False
    squares = np.array([explained, max(left @ left - explained, 1e-16 * explained)]) / means
    return bool(stats.f.sf(squares[0] / squares[1], *dfs) < _EVIDENCE)


def _satterthwaite(fit: Floats, basis: Floats, df: int) -> tuple[Floats, Floats]:
    """Give the means and df of the sums of squares along a basis's first columns, and off the basis.

    Two values have the correlation (fᵢ·fⱼ)², for rows f of `fit`. That matrix is never held whole.
    """
    product, energy = np.empty(basis.shape), 0.0
    for rows in slabs(fit, 128 * fit.shape[1]):
        correlation = (fit[rows] @ fit.T) ** 2
        np.fill_diagonal(correlation[:, rows], 1)
        product[rows], energy = correlation @ basis, energy + np.vdot(correlation, correlation)
    inner = basis.T @ product
    means = np.array([np.trace(inner[:df, :df]), len(fit) - np.trace(inner)])
    squares = [np.sum(inner[:df, :df] ** 2), energy - 2 * np.sum(product**2) + np.sum(inner**2)]
    return means, means**2 / np.maximum(squares, 1e-12)


def caveats(original: Hypothesis, setting: Setting, clusters: object) -> list[str]:
    """Say what the design alone shows of a test's weaknesses. `clusters` is the option as given."""
    hypothesis, name, notes = setting.hypothesis, original.name, []
    if hypothesis.df < original.df:
        notes.append(
            f"The p-value of {name!r} tests {hypothesis.df} of its {original.df} degrees of freedom. The "
            "rest cannot be told from the blocks or clusters."
        )
    if setting.within_clusters:
        share = np.sum((original.tested.T @ hypothesis.tested) ** 2) / hypothesis.df
        if share < 0.1:
            notes.append(
                f"Only {100 * share:.2g}% of the variation in {name!r} lies within clusters, and its p-value "
                "rests on that alone. To use the differences between clusters too, leave out clusters= "
                f"and add (1 | {_as_grouping(clusters)}) to the formula."
            )
    if setting.by_size:
        alike = indicators(setting.groups) / np.sqrt(np.bincount(setting.groups))
        free = np.sum(residualise(hypothesis.tested, alike) ** 2) / hypothesis.df
        if min(free, 1 - alike.shape[1] / len(alike)) < 0.5:
            notes.append(
                f"Only clusters of one size are exchanged, which leaves little to test {name!r} with. Keep "
                "equally many samples of each cluster, or use statistic='adaptive'."
            )
    if not setting.flips:
        if sizes_matter(setting):
            notes.append(
                f"The clusters' sizes depend on {name!r}. The centroid of a small cluster scatters more, "
                "which alone can make its p-value too small or too large. Use robust=True, or keep equally "
                "many samples of each cluster."
            )
        return notes
    weights = np.bincount(setting.groups, np.sum(hypothesis.tested**2, axis=1))
    alone = setting.averaging is None and len(weights) == len(setting.groups)
    units = "samples" if alone else "clusters"
    # A cluster in which the term does not vary has no sign to flip.
    if (count := np.sum(weights > 1e-12)) < _FEWEST_UNITS:
        notes.append(
            f"The p-value of {name!r} comes from sign flips of only {count} {units}. With fewer than "
            f"{_FEWEST_UNITS} it can be too small: false-positive rates at 0.05 reach 0.13."
        )
    if (effective := hypothesis.df / np.sum(weights**2)) < 4.5:
        notes.append(
            f"{name!r} rests on about {effective:.0f} {units} a degree of freedom. Sign flips have almost "
            "no power with fewer than 5, so a large p-value says little."
        )
    return notes


def lost_clusters(
    original: Hypothesis, setting: Setting, ids: pd.Index, clusters: object
) -> list[str]:
    """Name clusters whose centroids a term that varies within clusters fits exactly."""
    if setting.averaging is None:
        return []
    codes = setting.averaging.argmax(axis=0)
    if is_constant_within(original.nuisance, codes):
        return []
    lost = np.flatnonzero(np.sum(setting.hypothesis.nuisance**2, axis=1) > 1 - 1e-9)
    if not len(lost):
        return []
    members = some(ids[setting.averaging[lost].argmax(axis=1)])
    return [
        f"The p-value of {original.name!r} takes nothing from the cluster of sample {members}. It compares "
        "centroids, adjusted for the other terms' means in each cluster, and no other cluster has means "
        "like these, as happens after a missed visit. To use every cluster, leave out clusters= and add "
        f"(1 | {_as_grouping(clusters)}) to the formula."
    ]


def _as_grouping(clusters: object) -> str:
    names = (
        clusters if isinstance(clusters, list | tuple) else [getattr(clusters, "name", clusters)]
    )
    named = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
    return ":".join(map(in_formula, names)) if named else "cluster"


def sizes_matter(setting: Setting) -> bool:
    """Tell whether centroids with a variance of 1 / size would shift the term's sum of squares."""
    if setting.averaging is None:
        return False
    variance, tested = setting.averaging.max(axis=1), setting.hypothesis.tested
    blocks = indicators(setting.groups) / np.sqrt(np.bincount(setting.groups))
    leverage = np.sum(tested**2, axis=1)
    shift = leverage @ residualise(variance, blocks) / (leverage @ blocks @ (blocks.T @ variance))
    # Sizes that vary by chance shift it a little, as often down as up.
    along = new_directions(standardised(leverage.round(12)[:, None]), blocks)
    return shift > 0.5 or (abs(shift) > 0.08 and depends_on(variance, along, blocks))


def review(gower: Gower, setting: Setting, tests_spread: bool = False) -> list[str]:
    """Say where the data contradict the exchangeability that permutations need."""
    hypothesis = setting.hypothesis
    notes = []
    if not tests_spread and spread_matters(gower, hypothesis):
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


def spread_matters(gower: Gower, hypothesis: Hypothesis) -> bool:
    """Tell whether the spread depends on a term, by enough to disturb its test."""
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

    # Residuals that share their fit are alike in size, which matters where the model is rich.
    fit = (
        model * (telling / np.sqrt(freedom))[:, None] if 20 * model.shape[1] >= len(model) else None
    )
    sizes, tested = np.sqrt(spread), hypothesis.tested
    fitted = spread.mean() + tested @ (tested.T @ spread)
    low, high = np.quantile(fitted, [0.05, 0.95])
    if high > _SPREAD_RATIO * low and depends_on(sizes, tested, hypothesis.before, fit):
        return True
    # The term's SS has mean Σ hᵢsᵢ, where permutations assume the same with every s equal.
    shift = leverage @ (spread - spread.mean())
    left = gower.energy - 2 * np.vdot(product, product) + np.vdot(inner, inner)
    scatter = max(left - squared @ spread, 0) / hypothesis.residual_df**2
    large = shift**2 > _SHIFT**2 * 2 * hypothesis.df * scatter
    along = standardised(leverage.round(12)[:, None])
    return large and depends_on(sizes, along, intercept(len(gower)), fit)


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
