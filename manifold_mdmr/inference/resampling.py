"""Run a scheme over its arrangements, and count."""

import copy
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from .._memory import require_memory
from .._runtime import progress_bar
from .._types import Floats
from ..design.exchangeability import Setting
from ..design.hypotheses import Hypothesis
from .arrangements import Arrangements
from .gower import Gower
from .schemes import Scheme
from .statistics import Statistic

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
    #: What the test puts in its row of a table, beside or in place of the ordinary sizes.
    columns: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def row(self) -> dict[str, float]:
        """Its part of a table's row."""
        return {**self.columns, "p": self.p}


@dataclass(frozen=True, eq=False)
class Plan:
    """How one hypothesis is tested. It depends on the design alone, so responses can share it."""

    hypothesis: Hypothesis
    description: str
    smallest_p: float
    #: Takes the Gower matrix, and whether to show progress.
    run: Callable[[Gower, bool | None], Outcome]
    #: Takes the Gower matrix, a level and a slack, and tells whether p ≤ level, stopping once that is
    #: certain. It gives None if moving the observed score by the slack could change the answer.
    rejects: Callable[[Gower, float, float], bool | None]
    notes: tuple[str, ...] = ()
    #: Takes the Gower matrix, and says where it contradicts what the test assumes.
    review: Callable[[Gower], list[str]] = lambda gower: []
    resamples: int = 0

    def require_room(self, tests: int) -> None:
        """Refuse a family of so many tests, if their null distributions cannot be held together."""
        what = f"{self.resamples:,} permutations for each of {tests:,} tests"
        require_memory(3 * tests * self.resamples, what, "Use fewer permutations.")


def resampling_plan(
    setting: Setting, scheme: Scheme, statistic: Statistic, arrangements: Arrangements
) -> Plan:
    """Plan to score the observed arrangement against the others."""
    hypothesis = setting.hypothesis
    floats = scheme.moving(hypothesis).size
    # A product thinner than 64 rows would wait for memory.
    room = max(_FLOATS_A_BATCH, 64 * len(hypothesis.tested))
    size = int(np.clip(room // floats, 1, max(128, 2**14 // floats)))
    observed = scheme.resample(hypothesis, arrangements.identity[None])
    # An enumeration has the observed arrangement already. A random sample has it added.
    first = int(arrangements.exact)
    members = arrangements.count + 1 - first

    def fresh() -> Iterator[Floats]:
        return (scheme.resample(hypothesis, rows) for rows in arrangements.batches(size))

    # Resamples that take little room are kept for the next response: copies of a tee share them.
    (kept,) = itertools.tee(fresh(), 1)
    batches = functools.partial(copy.copy, kept) if floats * members <= _FLOATS_A_BATCH else fresh

    def rejects(gower: Gower, level: float, slack: float) -> bool | None:
        scorer = statistic(setting, gower)
        bar = scorer.score(observed)[0] - scorer.tolerance
        surely = perhaps = 1 - first
        for batch in batches():
            scores = scorer.score(batch)
            surely += int(np.sum(scores >= bar + slack))
            perhaps += int(np.sum(scores >= bar - slack))
            if surely / members > level:
                return False
        return True if perhaps / members <= level else None

    def run(gower: Gower, progress: bool | None) -> Outcome:
        scorer = statistic(setting, gower)
        scores = [scorer.score(observed)]
        with progress_bar(progress, arrangements.count, hypothesis.name, "resample") as bar:
            for batch in batches():
                scores.append(scorer.score(batch))
                bar.update(len(batch))
        everything = np.concatenate(scores)
        p = share_at_least(everything, everything[first:], scorer.tolerance)
        shown = scorer.report(everything)
        return Outcome(float(shown[0]), float(p[0]), shown[1:], p[first:])

    drawn, smallest = f"{arrangements.count} random", 1 / members
    if arrangements.exact:
        # Arrangements that only swap the names of equal groups always tie with the observed one.
        overlaps = [
            ((batch[:, : hypothesis.df] @ hypothesis.tested) ** 2).sum(axis=(1, 2))
            for batch in batches()
        ]
        smallest = float(np.mean(np.concatenate(overlaps) > hypothesis.df - 1e-9))
        drawn = f"all {arrangements.count} distinct"
    kind = "sign flips" if setting.flips else "permutations"
    description = f"{drawn} {kind}{setting.where} ({scheme.name})"
    return Plan(hypothesis, description, smallest, run, rejects, resamples=members)


def share_at_least(values: Floats, reference: Floats, tolerance: float) -> Floats:
    """Give, for each value, the share of the reference set that is as large or tied with it."""
    below = np.searchsorted(np.sort(reference), values - tolerance, side="left")
    return (len(reference) - below) / len(reference)
