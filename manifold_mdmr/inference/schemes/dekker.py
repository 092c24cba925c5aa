"""Permute the residualised predictor (Dekker et al. 2007)."""

from ..._types import Floats, Ints
from ...design.hypotheses import Hypothesis
from . import Scheme, off_nuisance, orthonormalise, permuted


def dekker(hypothesis: Hypothesis, orders: Ints) -> Floats:
    """Permute the rows of Q, project Z out again, and orthonormalise."""
    batch, nuisance = permuted(hypothesis.tested, orders), hypothesis.nuisance
    return batch if nuisance.shape[1] == 1 else orthonormalise(off_nuisance(batch, nuisance))


SCHEME = Scheme("Dekker", lambda hypothesis: hypothesis.tested, dekker)
