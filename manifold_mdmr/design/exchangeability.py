"""Which samples are exchangeable for a term, given blocks and clusters."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._messages import some
from .._types import Floats, Ints
from .formula import indicators
from .hypotheses import Hypothesis, intercept, new_directions
from .terms import Design


@dataclass(frozen=True, eq=False)
class Setting:
    """A hypothesis, restated for units that can be resampled."""

    hypothesis: Hypothesis
    #: Rows are permuted within these, or else keep one sign within these.
    groups: Ints
    flips: bool
    #: Completes "permutations" or "sign flips" for a reader.
    where: str = ""
    #: When the units are clusters, the (clusters, samples) matrix that takes their means.
    averaging: Floats | None = None
    within_clusters: bool = False


def is_constant_within(columns: Floats, groups: Ints) -> bool:
    """Tell whether orthonormal columns vary only between groups."""
    first = np.unique(groups, return_index=True)[1]
    return bool(np.abs(columns - columns[first[groups]]).max() < 1e-9)


def setting_for(hypothesis: Hypothesis, design: Design, robust: bool) -> Setting:
    """Choose the units, and what the statistic is adjusted for."""
    blocks, clusters = design.blocks, design.clusters
    if clusters is None or clusters.max() + 1 == len(clusters):
        return _independent(hypothesis, blocks, robust)
    _check_nesting(design)

    # Differences between clusters say nothing of a term that varies within them, and only add noise.
    within = hypothesis.adjusted_for(indicators(clusters))
    if within.df == 0:
        return _between(hypothesis, design, robust)
    if within.df < hypothesis.df:
        adjusted = hypothesis if blocks is None else hypothesis.adjusted_for(indicators(blocks))
        where = " of whole clusters" + ("" if blocks is None else ", adjusted for blocks")
        return Setting(adjusted, clusters, flips=True, where=where)
    # In group × time, people's own trends are the noise, and shuffling their visits would erase those.
    crossed = any(
        design.data[name].groupby(clusters).nunique().max() == 1 for name in hypothesis.variables
    )
    if robust or crossed:
        return Setting(
            within, clusters, flips=True, where=" of whole clusters, adjusted for clusters"
        )
    where = " within clusters, adjusted for clusters"
    return Setting(within, clusters, flips=False, where=where, within_clusters=True)


def _independent(hypothesis: Hypothesis, blocks: Ints | None, robust: bool) -> Setting:
    count = len(hypothesis.tested)
    if blocks is None:
        return Setting(
            hypothesis, np.arange(count) if robust else np.zeros(count, dtype=int), robust
        )
    if robust:
        adjusted = hypothesis.adjusted_for(indicators(blocks))
        return Setting(adjusted, np.arange(count), flips=True, where=", adjusted for blocks")
    if is_constant_within(hypothesis.nuisance, blocks):  # Exact as it stands.
        return Setting(hypothesis, blocks, flips=False, where=" within blocks")
    # Projecting a covariate out of each resample would let the blocks' differences leak in.
    adjusted = hypothesis.adjusted_for(indicators(blocks))
    return Setting(adjusted, blocks, flips=False, where=" within blocks, adjusted for blocks")


def _between(hypothesis: Hypothesis, design: Design, robust: bool) -> Setting:
    """Restate the hypothesis for the clusters' centroids, which are independent whatever their sizes."""
    members = indicators(design.clusters)
    averaging = (members / members.sum(axis=0)).T
    constant = intercept(len(averaging))
    before = np.hstack([constant, new_directions(averaging @ hypothesis.before, constant)])
    collapsed = hypothesis.rebuilt(
        before, averaging @ hypothesis.tested, averaging @ hypothesis.after
    )
    blocks = None if design.blocks is None else design.blocks[members.argmax(axis=0)]
    setting = _independent(collapsed, blocks, robust)
    return replace(
        setting, where=f" of whole clusters' centroids{setting.where}", averaging=averaging
    )


def _check_nesting(design: Design) -> None:
    if design.blocks is None:
        return
    straddles = (
        pd.Series(design.blocks).groupby(design.clusters).transform("nunique").to_numpy() > 1
    )
    if straddles.any():
        raise ValueError(
            f"Each cluster must lie within one block, but samples {some(design.data.index[straddles])} are "
            "in clusters that span several. If labels repeat across blocks, make them unique; if people "
            "really change blocks, put the blocks in the formula instead."
        )
