"""Run a scheme over its arrangements, and count."""

import copy
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._memory import require_memory
from .._runtime import progress_bar
from .._types import Floats, Ints
from ..design.exchangeability import Setting
from ..design.hypotheses import Hypothesis
from .arrangements import Arrangements
from .gower import Gower, Measured
from .schemes import Scheme
from .statistics import Scorer, Statistic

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
    #: For a statistic of several parts, the p-value of each alone, the strongest first.
    parts: Mapping[str, float] = field(default_factory=dict)
    #: That strongest part's own observed value, and then its null distribution.
    strongest: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def row(self) -> dict[str, float]:
        """Its part of a table's row."""
        return {**self.columns, "p": self.p}

    @property
    def winner(self) -> dict[str, str]:
        """The column that names the strongest part, if there are several."""
        return {"winner": next(iter(self.parts))} if self.parts else {}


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
    #: What a reader must know beyond the description, such as what a rejection means.
    remarks: tuple[str, ...] = ()
    #: Runs on several small Gower matrices at once, so that each resample is made only once.
    together: Callable[[Sequence[Gower]], list[Outcome]] | None = None
    #: Gives what the term's sizes are measured on, if that is not the response itself.
    adjusted: Callable[[], Measured] | None = None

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
    size = int(np.clip(room // floats, 1, max(scheme.batch, 2**15 // floats)))
    observed = arrangements.identity[None], scheme.resample(hypothesis, arrangements.identity[None])
    # An enumeration has the observed arrangement already. A random sample has it added.
    first = int(arrangements.exact)
    members = arrangements.count + 1 - first

    def fresh() -> Iterator[tuple[Ints, Floats]]:
        return ((rows, scheme.resample(hypothesis, rows)) for rows in arrangements.batches(size))

    # Resamples that take little room are kept for the next response: copies of a tee share them.
    (kept,) = itertools.tee(fresh(), 1)
    batches = functools.partial(copy.copy, kept) if floats * members <= _FLOATS_A_BATCH else fresh

    def scores_of(scorers: list[Scorer], rows: Ints, resamples: Floats) -> Floats:
        """Give a row of scores for each part."""
        own = (scheme.resample(s.hypothesis, rows) if s.hypothesis else resamples for s in scorers)
        return np.array([s.score(batch) for s, batch in zip(scorers, own, strict=True)])

    def rejects(gower: Gower, level: float, slack: float) -> bool | None:
        scorers = [part(setting, gower) for part in statistic.parts.values()]
        scores = [scores_of(scorers, *observed)]
        bars = scores[0] - [[scorer.tolerance] for scorer in scorers]
        surely = perhaps = np.full(len(scorers), 1 - first)
        for batch in batches():
            scores.append(scores_of(scorers, *batch))
            surely = surely + np.sum(scores[-1] >= bars + slack, axis=1)
            perhaps = perhaps + np.sum(scores[-1] >= bars - slack, axis=1)
            if surely.min() / members > level:  # No p-value is below the best of its parts'.
                return False
        if len(scorers) == 1:
            return True if perhaps[0] / members <= level else None
        outcome = _counted(list(statistic.parts), scorers, np.hstack(scores), first)
        return None if slack else outcome.p <= level

    def together(gowers: Sequence[Gower], progress: bool | None = False) -> list[Outcome]:
        each = [[part(setting, gower) for part in statistic.parts.values()] for gower in gowers]
        scores = [[scores_of(scorers, *observed) for scorers in each]]
        with progress_bar(progress, arrangements.count, hypothesis.name, "resample") as bar:
            for batch in batches():
                scores.append([scores_of(scorers, *batch) for scorers in each])
                bar.update(len(batch[0]))
        return [
            _counted(list(statistic.parts), scorers, np.hstack(own), first)
            for scorers, *own in zip(each, *scores, strict=True)
        ]

    def run(gower: Gower, progress: bool | None) -> Outcome:
        return together([gower], progress)[0]

    drawn, smallest = f"{arrangements.count} random", 1 / members
    if arrangements.exact:
        # Arrangements that only swap the names of equal groups always tie with the observed one.
        overlaps = [
            ((batch[:, : hypothesis.df] @ hypothesis.tested) ** 2).sum(axis=(1, 2))
            for _, batch in batches()
        ]
        smallest = float(np.mean(np.concatenate(overlaps) > hypothesis.df - 1e-9))
        drawn = f"all {arrangements.count} distinct"
    kind = "sign flips" if setting.flips else "permutations"
    description = f"{drawn} {kind}{setting.where} ({scheme.name})"
    remarks = (statistic.meaning,) if statistic.meaning else ()
    return Plan(
        hypothesis,
        description,
        smallest,
        run,
        rejects,
        resamples=members,
        remarks=remarks,
        together=together,
    )


def _counted(names: list[str], scorers: list[Scorer], scores: Floats, first: int) -> Outcome:
    """Turn each part's row of scores, the observed one and from `first` on the reference set, into p."""
    alone = [
        share_at_least(row, row[first:], scorer.tolerance)
        for scorer, row in zip(scorers, scores, strict=True)
    ]
    best: Floats = np.empty(0)
    if len(scorers) == 1:
        shown, p, parts = scorers[0].report(scores[0]), alone[0], {}
    else:
        # The smallest p is a statistic like any other, and every resample has one.
        shown = np.log10(1 / np.min(alone, axis=0))
        p = share_at_least(shown, shown[first:], 1e-12)
        # Of parts with one p-value, the stronger stands further out of its null distribution.
        z = (scores[:, 0] - scores[:, 1:].mean(axis=1)) / (scores[:, 1:].std(axis=1) + 1e-100)
        ranked = sorted(range(len(names)), key=lambda k: (alone[k][0], -round(z[k], 6)))
        parts = {names[k]: float(alone[k][0]) for k in ranked}
        best = scorers[ranked[0]].report(scores[ranked[0]].copy())
    notes = tuple(note for scorer in scorers for note in scorer.notes)
    return Outcome(
        float(shown[0]), float(p[0]), shown[1:], p[first:], notes=notes, parts=parts, strongest=best
    )


def share_at_least(values: Floats, reference: Floats, tolerance: float) -> Floats:
    """Give, for each value, the share of the reference set that is as large or tied with it."""
    below = np.searchsorted(np.sort(reference), values - tolerance, side="left")
    return (len(reference) - below) / len(reference)
