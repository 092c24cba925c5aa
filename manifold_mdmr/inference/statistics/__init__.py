"""Ways to score a resample. To add one, write a module here with a `Statistic`, and choose it in `plans`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from ..._types import Floats
from ...design.exchangeability import Setting
from ..gower import Gower


@dataclass(frozen=True)
class Scorer:
    """A statistic, bound to one Gower matrix."""

    #: From a scheme's batch of resamples to scores that rise with the evidence.
    score: Callable[[Floats], Floats]
    #: Scores this close are tied.
    tolerance: float
    #: From scores to the statistic that a user sees.
    report: Callable[[Floats], Floats] = lambda scores: scores


#: Takes the hypothesis with its units, and those units' Gower matrix.
Statistic: TypeAlias = Callable[[Setting, Gower], Scorer]
