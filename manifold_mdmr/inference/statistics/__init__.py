"""Ways to score a resample.

To add one, write a module here with a `STATISTIC`, and list its name among the choices in `options`.
"""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..._types import Floats
from ...design.exchangeability import Setting
from ...design.hypotheses import Hypothesis
from ..gower import Gower


@dataclass(frozen=True)
class Scorer:
    """A part of a statistic, bound to one Gower matrix."""

    #: From a scheme's batch of resamples to scores that rise with the evidence.
    score: Callable[[Floats], Floats]
    #: Scores this close are tied.
    tolerance: float
    #: From scores to the statistic that a user sees.
    report: Callable[[Floats], Floats] = lambda scores: scores
    #: What to resample in place of the setting's hypothesis, if the samples were given weights.
    hypothesis: Hypothesis | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Statistic:
    """One way to score, or several that meet the same resamples and are judged by their smallest p."""

    #: Each takes the hypothesis with its units, and those units' Gower matrix.
    parts: Mapping[str, Callable[[Setting, Gower], Scorer]]
    #: What it is, for a paper's methods, and what a rejection means.
    definition: str = ""
    meaning: str = ""
    #: Whether a difference in spread is part of what it looks for, and not a nuisance.
    tests_spread: bool = False
    #: How many N × N matrices it holds, even where the samples have coordinates.
    squares: float = 0


def statistic_named(name: str) -> Statistic:
    """Give the statistic that an option names."""
    return importlib.import_module(f".{name.replace('-', '_')}", __name__).STATISTIC
