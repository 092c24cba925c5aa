"""Flip signs, which keeps each sample's spread with its row. It goes with the robust statistic."""

from ..._types import Floats, Ints
from ...design.hypotheses import Hypothesis
from . import Scheme, off_nuisance, orthonormalise


def flip(hypothesis: Hypothesis, signs: Ints) -> Floats:
    """Flip the signs of Q's rows, project Z out again, and orthonormalise."""
    flipped = signs[:, None, :] * hypothesis.tested.T
    return orthonormalise(off_nuisance(flipped, hypothesis.nuisance))


SCHEME = Scheme("robust statistic", lambda hypothesis: hypothesis.tested, flip)
