"""Choose how each hypothesis is tested."""

from dataclasses import replace

import numpy as np

from .._memory import require_memory
from .._types import Seed
from ..design.exchangeability import Setting, obstacle, setting_for
from ..design.hypotheses import Hypothesis
from ..design.terms import Design
from ..options import Options
from .analytic.plan import analytic_plan
from .arrangements import permutations, row_classes, sign_flips
from .diagnostics import caveats, lost_clusters, review
from .gower import Full, Gower
from .mixed.plan import mixed_plan
from .resampling import Outcome, Plan, resampling_plan
from .schemes import flips, scheme_named
from .shortcuts.anchored import anchored
from .shortcuts.grouped import grouped, grouping_pays
from .statistics import Statistic, pseudo_f, statistic_named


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
        planned = mixed_plan(hypothesis, design, options.permutations, seed)
    else:
        planned = _fixed_plan(hypothesis, design, options, seed)
    if options.adjust == "geodesic" and planned.smallest_p <= 1:
        return replace(planned, description=f"{planned.description}, after geodesic adjustment")
    return planned


def _fixed_plan(hypothesis: Hypothesis, design: Design, options: Options, seed: int) -> Plan:
    statistic = statistic_named(options.statistic)
    _check_feasible(design, options, statistic)
    setting = setting_for(hypothesis, design, options.robust, statistic.tests_spread)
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

    planned = _on_units(setting, statistic, options, seed)
    named = "" if statistic is pseudo_f.STATISTIC else f", with the {options.statistic} statistic"
    return replace(
        planned,
        hypothesis=hypothesis,
        description=planned.description + named,
        run=lambda gower, progress: planned.run(of_units(gower), progress),
        together=None if setting.flips or setting.averaging is not None else planned.together,
        rejects=lambda gower, level, slack: planned.rejects(of_units(gower), level, slack),
        notes=(
            *planned.notes,
            *caveats(hypothesis, setting, options.clusters),
            *lost_clusters(hypothesis, setting, design.data.index, options.clusters),
        ),
        review=lambda gower: (
            [] if setting.flips else review(of_units(gower), setting, statistic.tests_spread)
        ),
    )


def _on_units(setting: Setting, statistic: Statistic, options: Options, seed: int) -> Plan:
    """Choose the arrangements and the scheme."""
    if options.pvalue == "analytic":
        return analytic_plan(setting.hypothesis)
    if setting.flips:
        signs = sign_flips(setting.groups, options.permutations, seed)
        return resampling_plan(setting, flips.SCHEME, statistic, signs)
    scheme = scheme_named(options.scheme)
    classes = row_classes(scheme.moving(setting.hypothesis))
    orders = permutations(classes, setting.groups, options.permutations, seed)
    if statistic is pseudo_f.STATISTIC and not orders.exact:
        if options.scheme == "dekker" and grouping_pays(setting.hypothesis, classes, orders.count):
            scheme, statistic = grouped(classes)
        else:
            scheme, statistic = anchored(setting, scheme) or (scheme, statistic)
    return resampling_plan(setting, scheme, statistic, orders)


def _check_feasible(design: Design, options: Options, statistic: Statistic) -> None:
    """Refuse a p-value that would not hold, and a method whose copies of RGR cannot fit."""
    if statistic.tests_spread and options.robust:
        raise ValueError(
            f"statistic={options.statistic!r} counts a difference in spread as a finding, and robust=True "
            "sets it aside. For location alone, use statistic='adaptive' with robust=True."
        )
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
    what = f"With {count:,} samples, the {options.statistic} statistic"
    require_memory(statistic.squares * count**2, what, "Use fewer samples, or another statistic.")
