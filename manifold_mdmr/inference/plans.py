"""Choose how each hypothesis is tested."""

from dataclasses import dataclass

import numpy as np

from .._messages import check_choice, check_count
from .._types import Seed
from .arrangements import permutations, row_classes
from .design import Design
from .hypotheses import Hypothesis
from .resampling import Plan, resampling_plan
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

    def __post_init__(self) -> None:
        check_choice("tests", self.tests, ["marginal", "sequential"])
        check_count("permutations", self.permutations)
        check_choice("scheme", self.scheme, list(SCHEMES))


def plan(hypothesis: Hypothesis, design: Design, method: Method, seed: int) -> Plan:
    """Plan the test of one hypothesis."""
    scheme = SCHEMES[method.scheme]
    strata = np.zeros(len(hypothesis.tested), dtype=int)
    orders = permutations(row_classes(scheme.moving(hypothesis)), strata, method.permutations, seed)
    return resampling_plan(hypothesis, scheme, orders, "permutations")
