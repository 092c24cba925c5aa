"""How much of the distance between fitted points is more than noise."""

import numpy as np

from ..._memory import TooLargeError
from ..._types import Floats
from ...design.hypotheses import whole_model
from ...design.terms import Design
from ...inference.estimates.matrices import OfCoordinates
from ...inference.estimates.noise import (
    beyond_blocks,
    covariance,
    groupings,
    is_hidden,
    of_independent,
    own_units,
)
from ...inference.gower import centred
from ...tangent.space import TangentSpace


def shrinkage(space: TangentSpace, weights: Floats, design: Design, robust: bool) -> Floats | str:
    """Give √(1 − noise / squared length) for every two fitted points, or the reason why there is none.

    Each row of `weights` sums the tangent vectors to one fitted point.
    """
    try:
        whole = beyond_blocks(whole_model(design), design)
        model, units = whole.model, own_units(design, robust)
        if whole.residual_df < 1:
            return "with the blocks allowed for, no residual is left to measure the noise by"
        if units is not None and is_hidden((weights - weights[0]).T, model, units):
            return (
                "a level has a single cluster or sample, whose noise cannot be told from the effect"
            )
        if design.random or groupings(design):
            noise = covariance(OfCoordinates(centred(space.coordinates())), model, design, robust)
        else:  # Lengths are enough, and a metric's own inner products can be slow.
            left = space.vectors - np.tensordot(model, np.tensordot(model.T, space.vectors, 1), 1)
            noise = of_independent(space.maps.squared_norms(left, space.mean), model, robust)
    except TooLargeError as error:
        return str(error).rstrip(".")
    rows = space.maps.flatten(np.tensordot(weights, space.vectors, 1), space.mean)
    squares, by_noise = _between(rows @ rows.T), _between(weights @ (noise @ weights.T))
    shares = np.divide(by_noise, squares, out=np.ones_like(squares), where=squares > 0)
    return np.sqrt(np.clip(1 - shares, 0, 1))


def _between(products: Floats) -> Floats:
    """Turn inner products into squared distances."""
    return products.diagonal()[:, None] + products.diagonal() - 2 * products
