"""Rotations, rigid motions and subspaces, by their angles.

geomstats takes a matrix logarithm, which fails or silently gives 0 at a half-turn.
"""

from typing import Any

import numpy as np
from geomstats.geometry.grassmannian import GrassmannianCanonicalMetric
from geomstats.geometry.invariant_metric import BiInvariantMetric
from geomstats.geometry.special_euclidean import SpecialEuclideanMatricesCanonicalLeftMetric
from geomstats.geometry.special_orthogonal import _SpecialOrthogonalMatrices
from scipy.spatial.distance import cdist

from ..._types import Floats
from ..embedding import euclidean_distances
from ..registry import is_plain, register_pairwise
from ..tiles import fill_by_tiles, side_for


def _rotation_angles(rotations: Floats) -> Floats:
    """Give ‖log AᵀB‖ / √2, which in two or three dimensions is the angle."""
    count, n, _ = rotations.shape
    flat = rotations.reshape(count, -1)

    def tile(i: slice, j: slice) -> Floats:
        if n <= 3:
            # ‖A − B‖ = √8 sin(θ/2) is accurate until θ nears π, and few pairs do.
            angles = 2 * np.arcsin(np.minimum(cdist(flat[i], flat[j]) / np.sqrt(8), 1))
        else:
            angles = np.full((i.stop - i.start, j.stop - j.start), np.inf)
        a, b = np.nonzero(angles > 3.14)
        values = np.linalg.eigvals(rotations[i][a].swapaxes(1, 2) @ rotations[j][b])
        angles[a, b] = np.linalg.norm(np.angle(values), axis=1) / np.sqrt(2)
        return angles

    side = side_for(n * n)
    return fill_by_tiles(count, tile, height=side, width=side)


@register_pairwise(BiInvariantMetric)
def _rotations(metric: Any, points: Floats) -> Any:
    if not is_plain(metric._space, _SpecialOrthogonalMatrices):
        return NotImplemented
    return _rotation_angles(points)


@register_pairwise(SpecialEuclideanMatricesCanonicalLeftMetric)
def _rigid_motions(metric: Any, points: Floats) -> Floats:
    turn = np.sqrt(2) * _rotation_angles(points[:, :-1, :-1])
    return np.hypot(turn, euclidean_distances(points[:, :-1, -1]))


@register_pairwise(GrassmannianCanonicalMetric)
def _subspaces(metric: Any, points: Floats) -> Floats:
    """Give √2 times the norm of the principal angles, each from both its sine and its cosine."""
    n, p = metric._space.n, metric._space.p
    bases = np.linalg.eigh(points)[1][:, :, n - p :]

    def tile(i: slice, j: slice) -> Floats:
        inside = bases[i, None].swapaxes(2, 3) @ bases[j]
        cosines = np.linalg.svd(inside, compute_uv=False)
        sines = np.linalg.svd(bases[j] - bases[i, None] @ inside, compute_uv=False)[..., ::-1]
        return np.sqrt(2) * np.linalg.norm(np.arctan2(sines, cosines), axis=2)

    side = side_for(n * p)
    return fill_by_tiles(len(points), tile, height=side, width=side)
