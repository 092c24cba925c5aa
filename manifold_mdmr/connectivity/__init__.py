"""Brain connectivity matrices as points of the SPD manifold."""

from .cohort import Cohort
from .example import load_example_cohort

__all__ = ["Cohort", "load_example_cohort"]
