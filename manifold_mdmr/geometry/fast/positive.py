"""Curved metrics on positive definite and semidefinite matrices."""

from typing import Any

import numpy as np
from geomstats.geometry.matrices import MatricesMetric
from geomstats.geometry.rank_k_psd_matrices import PSDBuresWassersteinMetric
from geomstats.geometry.spd_matrices import SPDAffineMetric, SPDBuresWassersteinMetric

from ..._types import Floats
from ..registry import is_plain, register_pairwise
from ..spd.affine import affine_invariant_distances
from ..spd.bures import between_factors, bures_distances


@register_pairwise(SPDAffineMetric)
def _affine_invariant(metric: Any, points: Floats) -> Floats:
    return affine_invariant_distances(points)


@register_pairwise(SPDBuresWassersteinMetric)
def _bures_wasserstein(metric: Any, points: Floats) -> Floats:
    return bures_distances(points)


@register_pairwise(PSDBuresWassersteinMetric)
def _low_rank_bures_wasserstein(metric: Any, points: Floats) -> Any:
    """Align by rotations and reflections. geomstats leaves out the reflections."""
    if not is_plain(metric._total_space.metric, MatricesMetric):
        return NotImplemented
    rank = metric._total_space.k
    values, vectors = np.linalg.eigh(points)
    return between_factors(vectors[:, :, -rank:] * np.sqrt(values[:, None, -rank:]))
