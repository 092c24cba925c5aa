"""Subspaces, by their principal angles."""

from dataclasses import replace

import numpy as np
from geomstats.geometry.grassmannian import GrassmannianCanonicalMetric

from .._runtime import Job
from .._types import Floats
from ..geometry.blocks import Blocks, square_blocks
from ..geometry.defaults import inherited_fault
from ..geometry.record import Family, Geometry, Part


def _principal_angles(bases: Floats, job: Job) -> Blocks:
    """Give the norm of the principal angles, each from both its sine and its cosine."""

    def between(i: slice, j: slice) -> Floats:
        inside = bases[i, None].swapaxes(2, 3) @ bases[j]
        cosines = np.linalg.svd(inside, compute_uv=False)
        sines = np.linalg.svd(bases[j] - bases[i, None] @ inside, compute_uv=False)[..., ::-1]
        return np.linalg.norm(np.arctan2(sines, cosines), axis=2)

    return square_blocks(between, bases[0].size)


def _projectors(metric: GrassmannianCanonicalMetric, geometry: Geometry) -> Geometry:
    def bases(projectors: Floats) -> Floats:
        return np.linalg.eigh(projectors)[1][:, :, metric._space.n - metric._space.p :]

    return replace(geometry, parts=(Part(Geometry(blocks=_principal_angles), bases, 2.0),))


FAMILY = Family(
    metrics={GrassmannianCanonicalMetric: _projectors},
    caveats=inherited_fault("GrassmannianCanonicalMetric", "is wrong at a principal angle of π/2"),
)
