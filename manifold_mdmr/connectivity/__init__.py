"""Brain connectivity matrices as points of the SPD manifold."""

from .cohort import Cohort
from .example import load_example_cohort
from .power import power_study
from .signals import implant_signal, signal_matrix
from .simulation import simulate_study
from .wishart import sample_wishart

__all__ = [
    "Cohort",
    "implant_signal",
    "load_example_cohort",
    "power_study",
    "sample_wishart",
    "signal_matrix",
    "simulate_study",
]
