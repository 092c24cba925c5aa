"""Choose how each hypothesis is tested."""

from dataclasses import replace

import numpy as np

from .._memory import require_memory
from .._types import Seed
from ..design.exchangeability import Setting, obstacle, setting_for
from ..design.hypotheses import Hypothesis
from ..design.terms import Design
from ..options import Options
from .analytic import analytic_plan
from .arrangements import permutations, row_classes, sign_flips
from .diagnostics import caveats, review
from .gower import Full, Gower
from .grouped import grouped, grouping_pays
from .mixed.plan import mixed_plan
from .resampling import Outcome, Plan, resampling_plan
from .schemes import flips, scheme_named
from .statistics.pseudo_f import pseudo_f_scorer
from .statistics.robust import robust_scorer


def draw_seed(rng: Seed) -> int:
    """Take one number from `rng`, from which every term draws the same permutations."""
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a whole number of at least 0, a numpy Generator or None; got {rng!r}."
        ) from None


def plan(hypothesis: Hypothesis, design: Design, options: Options, seed: int) -> Plan:
    """Plan the test of one hypothesis."""
    if design.random:
        return mixed_plan(hypothesis, design, options.permutations, seed)
    _check_feasible(design, options)
    setting = setting_for(hypothesis, design, options.robust)
    if reason := obstacle(setting):
        note = f"{hypothesis.name!r} has no p-value: {reason}."
        nothing = Outcome(np.nan, np.nan)
        return Plan(hypothesis, "not tested", np.nan, lambda *_: nothing, lambda *_: None, (note,))

    def of_units(gower: Gower) -> Gower:
        """Give the Gower matrix of the units that are resampled."""
        if setting.averaging is None:
            return gower
        weights = setting.averaging - setting.averaging.mean(axis=0)
        return Full(weights @ (gower @ weights.T))

    planned = _on_units(setting, options, seed)
    return replace(
        planned,
        hypothesis=hypothesis,
        run=lambda gower, progress: planned.run(of_units(gower), progress),
        rejects=lambda gower, level, slack: planned.rejects(of_units(gower), level, slack),
        notes=(*planned.notes, *caveats(hypothesis, setting, options.clusters)),
        review=lambda gower: [] if setting.flips else review(of_units(gower), setting),
    )


def _on_units(setting: Setting, options: Options, seed: int) -> Plan:
    """Choose the arrangements, the scheme and the statistic."""
    if options.pvalue == "analytic":
        return analytic_plan(setting.hypothesis)
    if setting.flips:
        signs = sign_flips(setting.groups, options.permutations, seed)
        return resampling_plan(setting, flips.SCHEME, robust_scorer, signs)
    scheme = scheme_named(options.scheme)
    classes = row_classes(scheme.moving(setting.hypothesis))
    orders = permutations(classes, setting.groups, options.permutations, seed)
    sampled_by_dekker = options.scheme == "dekker" and not orders.exact
    if sampled_by_dekker and grouping_pays(setting.hypothesis, classes, orders.count):
        return resampling_plan(setting, *grouped(classes), orders)
    return resampling_plan(setting, scheme, pseudo_f_scorer, orders)


def _check_feasible(design: Design, options: Options) -> None:
    """Refuse an analytic p-value that would not hold, and a method whose copies of RGR cannot fit."""
    analytic, count = options.pvalue == "analytic", len(design.kept)
    if analytic and (options.robust or design.blocks is not None or design.clusters is not None):
        raise ValueError(
            "Analytic p-values hold for free permutations alone, not with blocks, clusters or "
            "robust=True. Use pvalue='permutation'."
        )
    for chosen, what, way_out in [
        (analytic, "analytic p-values", "Use pvalue='permutation'."),
        (design.clusters is not None, "clusters", "Use one sample a cluster, without clusters=."),
        (options.robust, "the robust test", "Use fewer samples, or the plain test."),
    ]:
        if chosen:
            require_memory(5 * count**2, f"With {count:,} samples, {what}", way_out)
