"""Rotations and rigid motions, by their angles.

geomstats takes a matrix logarithm, which fails or silently gives 0 at a half-turn.
"""

from dataclasses import replace

import numpy as np
from geomstats.geometry.invariant_metric import BiInvariantMetric
from geomstats.geometry.special_euclidean import SpecialEuclideanMatricesCanonicalLeftMetric
from geomstats.geometry.special_orthogonal import _SpecialOrthogonalMatrices
from scipy.spatial.distance import cdist

from .._runtime import Job
from .._types import Floats
from ..geometry.blocks import Blocks, square_blocks
from ..geometry.defaults import inherited_fault, is_plain
from ..geometry.record import Family, Geometry, Part
from .euclidean import entries


def nearest_orthonormal(matrices: Floats) -> Floats:
    """Make the columns orthonormal, leaving alone those that are, to which that would only add noise."""
    left, sizes, right = np.linalg.svd(matrices, full_matrices=False)
    exact = np.abs(sizes - 1).max(axis=1) < 1e-14
    return np.where(exact[:, None, None], matrices, left @ right)


def exp_of_skew(skew: Floats) -> Floats:
    """Give the rotation that each skew-symmetric matrix generates."""
    values, vectors = np.linalg.eigh(1j * skew)
    return ((vectors * np.exp(-1j * values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)).real


def log_of_rotation(rotations: Floats) -> tuple[Floats, Floats]:
    """Give each rotation's logarithm, and its length ‖log R‖ / √2, which holds at a half-turn too."""
    cosines, axes = np.linalg.eigh((rotations + rotations.swapaxes(-1, -2)) / 2)
    turned = (rotations - rotations.swapaxes(-1, -2)) / 2 @ axes
    sines = np.linalg.norm(turned, axis=-2)
    angles = np.arctan2(sines, cosines)
    logs = (turned * (angles / np.maximum(sines, 1e-300))[..., None, :]) @ axes.swapaxes(-1, -2)
    return (logs - logs.swapaxes(-1, -2)) / 2, np.linalg.norm(angles, axis=-1) / np.sqrt(2)


def _angles(rotations: Floats, job: Job) -> Blocks:
    """Give ‖log AᵀB‖ / √2, which in two or three dimensions is the angle."""
    n, flat = rotations.shape[1], entries(rotations)

    def between(i: slice, j: slice) -> Floats:
        if n <= 3:
            # ‖A − B‖ = √8 sin(θ/2) is accurate until θ nears π, and few pairs do.
            angles = 2 * np.arcsin(np.minimum(cdist(flat[i], flat[j]) / np.sqrt(8), 1))
        else:
            angles = np.full((i.stop - i.start, j.stop - j.start), np.inf)
        a, b = np.nonzero(angles > 3.14)
        values = np.linalg.eigvals(rotations[i][a].swapaxes(1, 2) @ rotations[j][b])
        angles[a, b] = np.linalg.norm(np.angle(values), axis=1) / np.sqrt(2)
        return angles

    return square_blocks(between, n * n)


def _bi_invariant(metric: BiInvariantMetric, geometry: Geometry) -> Geometry:
    plain = is_plain(metric._space, _SpecialOrthogonalMatrices)
    return replace(geometry, blocks=_angles) if plain else geometry


def _rigid(metric: SpecialEuclideanMatricesCanonicalLeftMetric, geometry: Geometry) -> Geometry:
    turn = Part(Geometry(blocks=_angles), lambda motions: motions[:, :-1, :-1], 2.0)
    shift = Part(Geometry(coordinates=entries), lambda motions: motions[:, :-1, -1])
    return replace(geometry, parts=(turn, shift))


FAMILY = Family(
    metrics={BiInvariantMetric: _bi_invariant, SpecialEuclideanMatricesCanonicalLeftMetric: _rigid},
    caveats=inherited_fault(
        "SpecialEuclideanMatricesCanonicalLeftMetric", "is wrong at a half-turn"
    ),
)
