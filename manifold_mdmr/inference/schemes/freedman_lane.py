"""Permute the residuals of the response (Freedman and Lane 1983)."""

from ..._types import Floats, Ints
from ...design.hypotheses import Hypothesis
from . import Scheme, off_nuisance, permuted


def freedman_lane(hypothesis: Hypothesis, orders: Ints) -> Floats:
    """Permute the whole model against the residuals from Z, which comes to the same."""
    return off_nuisance(permuted(hypothesis.model, orders), hypothesis.nuisance)


SCHEME = Scheme("Freedman-Lane", lambda hypothesis: hypothesis.model, freedman_lane)
