"""A ridge-regularised Hotelling test, which gives quiet directions nearly the weight of loud ones."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from ..._messages import Remark
from ..._types import Floats, Ints
from ...design.exchangeability import Setting
from ...design.hypotheses import Hypothesis, is_constant_within
from ..gower import Full, Gower
from . import Scorer, Statistic
from .robust import robust_scorer
from .whitening import whiten

MEANING = (
    "A rejection means that the location of the samples depends on the term, perhaps in a direction "
    "of little variance, so that R² can be small. Unequal spread can also cause one, unless the test "
    "is robust."
)
_ROUNDS = 12


def whitened_scorer(setting: Setting, gower: Gower) -> Scorer:
    """Score tr(QᵀWQ), with W's diagonal set to zero."""
    if setting.flips:
        return _flipped_scorer(setting, gower)
    nuisance, count = setting.hypothesis.nuisance, len(gower)
    # Without covariates the permutations are exact, whatever the matrix.
    whitened = whiten(gower, nuisance, wary=not is_constant_within(nuisance, setting.groups))
    # Part of each diagonal entry went with the covariates, and is put back so that it too comes off.
    # Otherwise, in many dimensions, the score would mostly measure the leverage of Q's rows.
    diagonal = whitened.diagonal()
    level = diagonal.sum() / (count - nuisance.shape[1])
    diagonal = diagonal + level * (np.sum(nuisance**2, axis=1) - 1 / count)

    def score(batch: Floats) -> Floats:
        rows = batch.reshape(-1, count)
        return (whitened.forms(rows) - rows**2 @ diagonal).reshape(len(batch), -1).sum(axis=1)

    return Scorer(score, whitened.tolerance, notes=_on_curvature(whitened.spared))


def _on_curvature(spared: float) -> tuple[str, ...]:
    note = (
        "These distances are far from Euclidean, so most of their variance was not whitened: with "
        "covariates or robust=True, that could turn curvature into an effect. The test holds, but gains "
        "little over the pseudo-F. For its full power use adjust='geodesic', or distances that a flat space "
        "holds, such as the square roots of city-block distances."
    )
    return (Remark(note),) if spared > 0.5 else ()


def _flipped_scorer(setting: Setting, gower: Gower) -> Scorer:
    """Weigh each unit, and its rows of the design, so that after whitening all have one spread.

    R − W is a precision matrix with Z projected out. If the units' spreads differ, that projection
    is a weighted one, and sign flips that ignore the weights reject far too often.
    """
    hypothesis, count = setting.hypothesis, len(gower)
    nuisance = hypothesis.nuisance
    whitened = whiten(gower, nuisance, wary=True)
    precision = -(nuisance @ nuisance.T) - whitened.in_full()
    precision.flat[:: count + 1] += 1
    root, inverse_root = _roots(_own_precision(precision, nuisance, setting.groups), setting.groups)
    before, tested = (root @ columns for columns in (nuisance, hypothesis.tested))
    basis = np.linalg.qr(np.hstack([before, tested]))[0]
    before, tested = np.hsplit(basis, [before.shape[1]])
    weighted = Hypothesis(hypothesis.name, before, tested, before[:, :0])
    # The robust statistic takes off any diagonal. Leaving one on tells it what counts as rounding.
    matrix = Full(-(inverse_root @ (inverse_root @ precision).T))
    scorer = robust_scorer(replace(setting, hypothesis=weighted), matrix)
    return replace(scorer, hypothesis=weighted, notes=_on_curvature(whitened.spared))


def _own_precision(precision: Floats, nuisance: Floats, units: Ints) -> scipy.sparse.csr_array:
    """Find the block-diagonal U for which U − UZ(ZᵀUZ)⁻¹ZᵀU is `precision` within every unit."""
    count = len(units)
    members = scipy.sparse.csr_array((np.ones(count), (np.arange(count), units)))
    own = (members @ members.T).sorted_indices()
    i, j = own.nonzero()
    own.data = (i == j) * precision.trace() / (count - nuisance.shape[1])
    for _ in range(_ROUNDS):
        product = own @ nuisance
        solved = product @ np.linalg.inv(nuisance.T @ product)
        own.data = precision[i, j] + np.einsum("ij,ij->i", solved[i], product[j])
    return own


def _roots(matrix: scipy.sparse.csr_array, units: Ints) -> list[scipy.sparse.csr_array]:
    """Give the square root of a block-diagonal matrix with sorted indices, and its inverse."""
    sizes, order = np.bincount(units)[units], np.argsort(units, kind="stable")
    roots = [matrix.copy(), matrix.copy()]
    for size in np.unique(sizes):
        rows = order[sizes[order] == size].reshape(-1, size)
        places = matrix.indptr[rows][:, :, None] + np.arange(size)
        values, vectors = np.linalg.eigh(matrix.data[places])
        for root, power in zip(roots, (0.5, -0.5), strict=True):
            root.data[places] = vectors * values[:, None, :] ** power @ vectors.swapaxes(1, 2)
    return roots


STATISTIC = Statistic(
    {"whitened": whitened_scorer},
    "the sum of squares after each eigenvalue λ of the Gower matrix was replaced by λ / (λ + their mean)",
    MEANING,
)
