"""p-values without resampling: a Pearson type III curve with the permutations' first three moments."""

import math

import numpy as np
from scipy.stats import pearson3

from ..design.hypotheses import Hypothesis
from .anova import effect_size, sum_of_squares
from .arrangements import log_count, row_classes
from .gower import Full, Gower, residual_gower
from .moments import permutation_moment
from .resampling import Outcome, Plan


def _rotation_variance(df: int, dimension: int) -> float:
    """Give var tr(QᵀBQ) / 2 tr(B²) for a traceless B and a Q that is uniform in `dimension`."""
    return df * (dimension - df) / (dimension * (dimension - 1) * (dimension + 2))


def analytic_p(gower: Gower, hypothesis: Hypothesis) -> float:
    """Approximate the p-value of Dekker's test."""
    nuisance, tested = hypothesis.nuisance, hypothesis.tested
    count, dimension = len(gower), len(gower) - nuisance.shape[1]
    # Take out the multiple of R, which every resample would score alike.
    traceless = residual_gower(gower, nuisance)
    level = np.trace(traceless) / dimension
    traceless -= level * (np.eye(count) - nuisance @ nuisance.T)
    size = np.abs(traceless).max()
    if size <= 1e-10 * abs(level) + 1e-14 * np.abs(gower.diagonal()).max():
        return 1.0
    traceless /= size
    hat = tested @ tested.T
    variance, third = (permutation_moment(hat, traceless, power) for power in (2, 3))
    if variance <= 1e-12:
        return 1.0
    # A permuted Q spreads over N − 1 dimensions, and orthonormalising confines it to fewer.
    widening = _rotation_variance(hypothesis.df, dimension) / _rotation_variance(
        hypothesis.df, count - 1
    )
    z = sum_of_squares(Full(traceless), tested) / math.sqrt(variance * widening)
    return float(pearson3.sf(z, third / variance**1.5))


def analytic_plan(hypothesis: Hypothesis) -> Plan:
    """Plan an analytic test. Its p is never below that of the single most extreme arrangement."""
    count = len(hypothesis.tested)
    arrangements = log_count(row_classes(hypothesis.tested), np.zeros(count, dtype=int))
    floor = math.exp(-min(arrangements, 700))

    def run(gower: Gower, progress: bool | None) -> Outcome:
        return Outcome(
            effect_size(gower, hypothesis)["F"], max(analytic_p(gower, hypothesis), floor)
        )

    notes = []
    if arrangements < math.log(10_000):
        notes.append(
            f"{hypothesis.name!r} has only {round(1 / floor)} distinct permutations, too few for a smooth "
            f"curve. Use pvalue='permutation' and permutations={round(1 / floor)}, which enumerates them."
        )
    description = "Pearson type III curve with the exact moments of the permutations"
    return Plan(
        hypothesis,
        description,
        floor,
        run,
        lambda gower, level, _: run(gower, False).p <= level,
        tuple(notes),
    )
