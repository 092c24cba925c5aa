"""Plan the test of one hypothesis in a design with random effects."""

from weakref import WeakKeyDictionary

import numpy as np

from ..._runtime import progress_bar
from ...design.hypotheses import Hypothesis
from ...design.terms import Design
from ..arrangements import check_draws
from ..gower import Gower
from ..resampling import Outcome, Plan, share_at_least
from .covariance import Covariance, covariance_of
from .estimability import check_estimable
from .reml import Fit, reml
from .review import review
from .rotation import rotations
from .strata import ratio_for

# A design's terms share its covariance, and each response's fit, for as long as those exist.
_KNOWN: WeakKeyDictionary[Design, tuple[Covariance, WeakKeyDictionary[Gower, Fit]]]
_KNOWN = WeakKeyDictionary()


def checked_covariance(design: Design) -> Covariance:
    """Give a design's covariance, refusing one that cannot be estimated."""
    if design not in _KNOWN:
        check_estimable(covariance := covariance_of(design))
        _KNOWN[design] = covariance, WeakKeyDictionary()
    return _KNOWN[design][0]


def fit_of(design: Design, gower: Gower) -> Fit:
    """Estimate the variance components of one response."""
    covariance, fits = checked_covariance(design), _KNOWN[design][1]
    if gower not in fits:
        fits[gower] = reml(covariance, gower)
    return fits[gower]


def mixed_plan(hypothesis: Hypothesis, design: Design, count: int, seed: int) -> Plan:
    """Plan to estimate the components, compute F, and refer it to `count` rotations."""
    check_draws(count, 0)
    checked_covariance(design)

    def run(gower: Gower, progress: bool | None) -> Outcome:
        try:
            fit = fit_of(design, gower)
            ratio = ratio_for(hypothesis, fit, gower)
        except np.linalg.LinAlgError:
            raise ValueError(
                "The variance components cannot be estimated from these distances. That can happen with "
                "points spread far over a curved space: use adjust='geodesic', or fewer random terms."
            ) from None
        scores = [np.array([ratio.f])]
        with progress_bar(progress, count, hypothesis.name, "resample") as bar:
            for batch in rotations(ratio, gower, count, seed):
                scores.append(batch)
                bar.update(len(batch))
        everything = np.concatenate(scores)
        p = share_at_least(everything, everything, 1e-10)
        notes = list(fit.notes)
        if ratio.den_df < 2.5:
            notes.append(
                f"{hypothesis.name!r} is judged against only {ratio.den_df:.2g} degrees of freedom, because "
                "there are so few groups. Its p-value is rough, and a large one says little."
            )
        columns = {"F": ratio.f, "den_df": ratio.den_df}
        return Outcome(ratio.f, float(p[0]), everything[1:], p, columns=columns, notes=tuple(notes))

    return Plan(
        hypothesis,
        f"{count} random rotations within the term's error stratum (REML)",
        1 / (count + 1),
        run,
        lambda gower, level, _: run(gower, False).p <= level,
        review=lambda gower: review(gower, fit_of(design, gower), hypothesis, design),
        resamples=count + 1,
    )
