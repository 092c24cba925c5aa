"""Curved metrics on positive definite and semidefinite matrices."""

from typing import Any

import numpy as np
from geomstats.geometry.matrices import MatricesMetric
from geomstats.geometry.rank_k_psd_matrices import PSDBuresWassersteinMetric
from geomstats.geometry.spd_matrices import SPDAffineMetric, SPDBuresWassersteinMetric

from ..._types import Floats
from ..registry import is_plain, register_pairwise
from ..spd.affine import affine_invariant_distances
from ..tiles import fill_by_tiles, side_for
from .spheres import procrustes_residuals


@register_pairwise(SPDAffineMetric)
def _affine_invariant(metric: Any, points: Floats) -> Floats:
    return affine_invariant_distances(points)


def _between_factors(factors: Floats) -> Floats:
    """Give the Bures-Wasserstein distances between the matrices FFᵀ."""
    traces = np.einsum("kij,kij->k", factors, factors)

    def tile(i: slice, j: slice) -> Floats:
        both = traces[i, None] + traces[j]
        products = factors[i, None].swapaxes(2, 3) @ factors[j]
        squared = both - 2 * np.linalg.svd(products, compute_uv=False).sum(axis=2)
        # Where that subtraction cancelled most digits, align the factors and subtract those.
        near = np.triu(squared <= 1e-5 * both, i.start - j.start + 1)
        for k in np.flatnonzero(near.any(axis=1)):
            gaps = procrustes_residuals(factors[i][k, None], factors[j][near[k]], reflections=True)
            squared[k, near[k]] = gaps[0] ** 2
        return np.sqrt(np.abs(squared))

    side = side_for(factors[0].size)
    return fill_by_tiles(len(factors), tile, height=side, width=side)


@register_pairwise(SPDBuresWassersteinMetric)
def _bures_wasserstein(metric: Any, points: Floats) -> Floats:
    return _between_factors(np.linalg.cholesky(points))


@register_pairwise(PSDBuresWassersteinMetric)
def _low_rank_bures_wasserstein(metric: Any, points: Floats) -> Any:
    """Align by rotations and reflections. geomstats leaves out the reflections."""
    if not is_plain(metric._total_space.metric, MatricesMetric):
        return NotImplemented
    rank = metric._total_space.k
    values, vectors = np.linalg.eigh(points)
    return _between_factors(vectors[:, :, -rank:] * np.sqrt(values[:, None, -rank:]))
