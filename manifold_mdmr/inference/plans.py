"""Choose how each hypothesis is tested."""

from dataclasses import dataclass, replace

import numpy as np

from .._messages import check_choice, check_count
from .._types import Seed
from ..design.exchangeability import Setting, setting_for
from ..design.hypotheses import Hypothesis, is_constant_within
from ..design.terms import Design
from .analytic import analytic_plan
from .arrangements import permutations, row_classes, sign_flips
from .diagnostics import caveats, review
from .gower import Gower, require_full
from .grouped import grouped_scheme, grouping_pays
from .resampling import Outcome, Plan, resampling_plan
from .robust import robust_scheme
from .schemes import SCHEMES


def draw_seed(rng: Seed) -> int:
    """Take one number from `rng`, from which every term draws the same permutations."""
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a whole number of at least 0, a numpy Generator or None; got {rng!r}."
        ) from None


@dataclass(frozen=True)
class Method:
    """The options that say how to test, checked."""

    tests: str = "marginal"
    permutations: int = 999
    scheme: str = "dekker"
    robust: bool = False
    pvalue: str = "permutation"

    def __post_init__(self) -> None:
        check_choice("tests", self.tests, ["marginal", "sequential"])
        check_count("permutations", self.permutations)
        check_choice("scheme", self.scheme, list(SCHEMES))
        check_choice("pvalue", self.pvalue, ["permutation", "analytic"])
        if not isinstance(self.robust, bool | np.bool_):
            raise ValueError(f"robust must be True or False; got {self.robust!r}.")
        if self.scheme != "dekker" and (self.robust or self.pvalue == "analytic"):
            option = "robust=True" if self.robust else "pvalue='analytic'"
            raise ValueError(
                f"{option} cannot be combined with scheme={self.scheme!r}. Leave scheme out."
            )


def plan(hypothesis: Hypothesis, design: Design, method: Method, seed: int) -> Plan:
    """Plan the test of one hypothesis."""
    restricted = design.blocks is not None or design.clusters is not None
    if method.pvalue == "analytic" and (method.robust or restricted):
        raise ValueError(
            "Analytic p-values hold for free permutations alone, not with blocks, clusters or "
            "robust=True. Use pvalue='permutation'."
        )
    if method.pvalue == "analytic":
        require_full(len(design.kept), "analytic p-values", "Use pvalue='permutation'.")
    if design.clusters is not None:
        require_full(len(design.kept), "clusters", "Use one sample a cluster, or fewer clusters.")
    if method.robust:
        require_full(len(design.kept), "the robust test", "Use fewer samples, or the plain test.")
    setting = setting_for(hypothesis, design, method.robust)
    obstacle = _obstacle(setting)
    if obstacle:
        return _untested(hypothesis, obstacle)
    planned = _on_units(setting, method, seed)
    notes = (*planned.notes, *caveats(hypothesis, setting))
    return replace(
        planned,
        hypothesis=hypothesis,
        run=lambda gower, progress: planned.run(_of_units(gower, setting), progress),
        rejects=lambda gower, level, slack: planned.rejects(
            _of_units(gower, setting), level, slack
        ),
        notes=notes,
        review=lambda gower: [] if setting.flips else review(_of_units(gower, setting), setting),
    )


def _of_units(gower: Gower, setting: Setting) -> Gower:
    """Give the Gower matrix of the units that are resampled."""
    if setting.averaging is None:
        return gower
    weights = setting.averaging - setting.averaging.mean(axis=0)
    return weights @ gower @ weights.T


def _on_units(setting: Setting, method: Method, seed: int) -> Plan:
    hypothesis = setting.hypothesis
    if method.pvalue == "analytic":
        return analytic_plan(hypothesis)
    if setting.flips:
        signs = sign_flips(setting.groups, method.permutations, seed)
        return resampling_plan(
            hypothesis, robust_scheme(setting.groups), signs, f"sign flips{setting.where}"
        )
    scheme = SCHEMES[method.scheme]
    classes = row_classes(scheme.moving(hypothesis))
    orders = permutations(classes, setting.groups, method.permutations, seed)
    if (
        method.scheme == "dekker"
        and not orders.exact
        and grouping_pays(hypothesis, classes, orders.count)
    ):
        scheme = grouped_scheme(classes)
    return resampling_plan(hypothesis, scheme, orders, f"permutations{setting.where}")


def _obstacle(setting: Setting) -> str:
    """Say why there is nothing to resample, if so."""
    hypothesis = setting.hypothesis
    units = "samples" if setting.averaging is None else "clusters"
    if hypothesis.df == 0 or (
        not setting.flips and is_constant_within(hypothesis.tested, setting.groups)
    ):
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


def _untested(hypothesis: Hypothesis, obstacle: str) -> Plan:
    note = f"{hypothesis.name!r} has no p-value: {obstacle}."
    return Plan(
        hypothesis,
        "not tested",
        np.nan,
        lambda *_: Outcome(np.nan, np.nan),
        lambda *_: None,
        (note,),
    )
