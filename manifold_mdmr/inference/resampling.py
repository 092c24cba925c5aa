"""Run a scheme over its arrangements, and count."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from .._runtime import progress_bar
from .._types import Floats
from .arrangements import Arrangements
from .hypotheses import Hypothesis
from .schemes import Scheme

_FLOATS_A_BATCH = 2**21


@dataclass(frozen=True, eq=False)
class Outcome:
    """One hypothesis, tested on one response."""

    statistic: float
    p: float
    null: Floats = field(default_factory=lambda: np.empty(0))
    #: The p-value that each member of the reference set would have had. A random sample of
    #: arrangements has the observed one added to it.
    reference_p: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Plan:
    """How one hypothesis is tested. It depends on the design alone, so responses can share it."""

    hypothesis: Hypothesis
    description: str
    smallest_p: float
    #: Takes the Gower matrix and whether to show progress.
    run: Callable[[Floats, bool | None], Outcome]
    notes: tuple[str, ...] = ()


def resampling_plan(
    hypothesis: Hypothesis, scheme: Scheme, arrangements: Arrangements, how: str
) -> Plan:
    """Plan to score the observed arrangement against the others. `how` says what they are."""
    size = max(1, _FLOATS_A_BATCH // scheme.moving(hypothesis).size)
    observed = scheme.resample(hypothesis, arrangements.identity[None])
    kept: list[Floats] = []

    def batches() -> Iterable[Floats]:
        fresh = (scheme.resample(hypothesis, rows) for rows in arrangements.batches(size))
        if arrangements.count > size:
            return fresh
        if not kept:  # A single batch is worth keeping for the next response.
            kept.extend(fresh)
        return kept

    def run(gower: Floats, progress: bool | None) -> Outcome:
        scorer = scheme.scorer(hypothesis, gower)
        scores = [scorer.score(observed)]
        with progress_bar(progress, arrangements.count, hypothesis.name, "resample") as bar:
            for batch in batches():
                scores.append(scorer.score(batch))
                bar.update(len(batch))
        everything = np.concatenate(scores)
        first = int(arrangements.exact)  # An enumeration has the observed arrangement already.
        p = share_at_least(everything, everything[first:], scorer.tolerance)
        shown = scorer.report(everything)
        return Outcome(float(shown[0]), float(p[0]), shown[1:], p[first:])

    if not arrangements.exact:
        description = f"{arrangements.count} random {how} ({scheme.name})"
        return Plan(hypothesis, description, 1 / (arrangements.count + 1), run)
    # Arrangements that only swap the names of equal groups always tie with the observed one.
    overlaps = [
        ((batch[:, : hypothesis.df] @ hypothesis.tested) ** 2).sum(axis=(1, 2))
        for batch in batches()
    ]
    smallest = float(np.mean(np.concatenate(overlaps) > hypothesis.df - 1e-9))
    return Plan(
        hypothesis, f"all {arrangements.count} distinct {how} ({scheme.name})", smallest, run
    )


def share_at_least(values: Floats, reference: Floats, tolerance: float) -> Floats:
    """Give, for each value, the share of the reference set that is as large or tied with it."""
    below = np.searchsorted(np.sort(reference), values - tolerance, side="left")
    return (len(reference) - below) / len(reference)
