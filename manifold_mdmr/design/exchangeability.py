"""Which samples are exchangeable for a term, given blocks and clusters."""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Floats, Ints
from .hypotheses import Hypothesis, intercept, is_constant_within, new_directions
from .terms import Design, indicators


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
    by_size: bool = False


def setting_for(
    hypothesis: Hypothesis, design: Design, robust: bool, by_size: bool = False
) -> Setting:
    """Choose the units, and what the statistic is adjusted for.

    The centroid of a small cluster scatters more. For a statistic that looks for just that, `by_size`
    exchanges only clusters of one size.
    """
    blocks, clusters = design.blocks, design.clusters
    if clusters is None or clusters.max() + 1 == len(clusters):
        return _independent(hypothesis, blocks, robust)

    # Differences between clusters say nothing of a term that varies within them, and only add noise.
    if not _varies_within(hypothesis, clusters):
        sizes = np.bincount(clusters)[clusters]
        if not by_size or np.ptp(sizes) == 0:
            return _between(hypothesis, clusters, blocks, robust)
        alike = sizes if blocks is None else sizes + blocks * (sizes.max() + 1)
        setting = _between(hypothesis, clusters, np.unique(alike, return_inverse=True)[1], robust)
        where = setting.where.replace("within blocks", "within blocks of equally large clusters")
        return replace(setting, where=where, by_size=True)
    within = hypothesis.adjusted_for(indicators(clusters))
    if within.df < hypothesis.df:
        adjusted = hypothesis if blocks is None else hypothesis.adjusted_for(indicators(blocks))
        where = " of whole clusters" + ("" if blocks is None else ", adjusted for blocks")
        return Setting(adjusted, clusters, flips=True, where=where)
    # In group × time, people's own trends are the noise, and shuffling their visits would erase those.
    crossed = any(
        design.data[name].groupby(clusters).nunique().max() == 1 for name in hypothesis.variables
    )
    flips = robust or crossed
    where = f" {'of whole' if flips else 'within'} clusters, adjusted for clusters"
    return Setting(within, clusters, flips, where, within_clusters=True)


def obstacle(setting: Setting) -> str:
    """Say why there is nothing to resample, if so."""
    hypothesis = setting.hypothesis
    units = "samples" if setting.averaging is None else "clusters"
    if hypothesis.df == 0 or (
        not setting.flips and is_constant_within(hypothesis.tested, setting.groups)
    ):
        if setting.by_size:
            return (
                "this statistic would take a difference in the clusters' sizes for one in spread, and the "
                "term does not vary among clusters of one size. Keep equally many samples of each cluster, "
                "or use statistic='adaptive'"
            )
        if "blocks" in setting.where:
            return (
                "it does not vary within blocks beyond what other terms explain, so there is nothing to "
                "shuffle. If it describes those groups, take the groups themselves out of the formula and "
                "name them in clusters= instead; if it is the blocks, leave out blocks="
            )
        return (
            "the other terms explain how it varies between clusters, so there is nothing to shuffle"
        )
    if hypothesis.residual_df < 1:
        return f"with the blocks or clusters allowed for, the {units} leave no residual to compare it with"
    return ""


def _varies_within(hypothesis: Hypothesis, groups: Ints) -> bool:
    """Tell whether anything of a term is left once the groups are allowed for."""
    first = np.unique(groups, return_index=True)[1][groups]
    tested, before = (basis - basis[first] for basis in (hypothesis.tested, hypothesis.before))
    return new_directions(tested, new_directions(before, before[:, :0])).size > 0


def _independent(hypothesis: Hypothesis, blocks: Ints | None, robust: bool) -> Setting:
    count = len(hypothesis.tested)
    if blocks is None:
        return Setting(
            hypothesis, np.arange(count) if robust else np.zeros(count, dtype=int), robust
        )
    if blocks.max() + 1 == count:  # Each sample is a block of its own, which leaves nothing.
        nothing = replace(hypothesis, tested=hypothesis.tested[:, :0])
        return Setting(nothing, blocks, flips=False, where=" within blocks")
    if robust:
        adjusted = hypothesis.adjusted_for(indicators(blocks))
        return Setting(adjusted, np.arange(count), flips=True, where=", adjusted for blocks")
    if is_constant_within(hypothesis.nuisance, blocks):  # Exact as it stands.
        return Setting(hypothesis, blocks, flips=False, where=" within blocks")
    # Projecting a covariate out of each resample would let the blocks' differences leak in.
    adjusted = hypothesis.adjusted_for(indicators(blocks))
    return Setting(adjusted, blocks, flips=False, where=" within blocks, adjusted for blocks")


def _between(hypothesis: Hypothesis, clusters: Ints, blocks: Ints | None, robust: bool) -> Setting:
    """Restate the hypothesis for the clusters' centroids, which are independent whatever their sizes."""
    members = indicators(clusters)
    averaging = (members / members.sum(axis=0)).T
    constant = intercept(len(averaging))
    before = np.hstack([constant, new_directions(averaging @ hypothesis.before, constant)])
    collapsed = hypothesis.rebuilt(
        before, averaging @ hypothesis.tested, averaging @ hypothesis.after
    )
    blocks = None if blocks is None else blocks[members.argmax(axis=0)]
    setting = _independent(collapsed, blocks, robust)
    return replace(
        setting, where=f" of whole clusters' centroids{setting.where}", averaging=averaging
    )
