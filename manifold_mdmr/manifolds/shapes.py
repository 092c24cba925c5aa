"""Kendall's shapes: landmarks without their position, size and rotation."""

from dataclasses import replace

import numpy as np
from geomstats.geometry.pre_shape import (
    KendallShapeMetric,
    PreShapeBundle,
    PreShapeMetric,
    PreShapeSpace,
)

from .._runtime import Job
from .._types import Floats, Points, Shape
from ..geometry.blocks import Blocks, square_blocks
from ..geometry.damage import missing_landmarks
from ..geometry.defaults import is_plain
from ..geometry.errors import Labels, refuse
from ..geometry.points import LAST_AXIS, real
from ..geometry.record import Family, Geometry, Name
from .composite import pulled_back


def _check(space: PreShapeSpace, points: Points) -> Floats:
    """Centre and scale: position and size are no part of a shape."""
    points = real(space, points)
    centred = points - points.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=(1, 2))
    refuse(
        sizes <= 1e-13 * np.abs(points).max(axis=(1, 2)),
        "has all its landmarks in one place, so it has no shape. Leave it out.",
    )
    return centred / sizes[:, None, None]


def _mirror_images(landmarks: Points, labels: Labels) -> list[str]:
    """Find specimens that fit the others far better after a reflection than after any rotation."""
    shapes = _check(None, landmarks)
    reference = shapes[0]
    for _ in range(3):
        left, sizes, right = np.linalg.svd(shapes.swapaxes(1, 2) @ reference)
        reference = np.median(shapes @ left @ right, axis=0)
        reference /= np.linalg.norm(reference)
    best = np.maximum(2 - 2 * sizes.sum(axis=1), 0)  # Squared, with reflections allowed.
    telling = 4 * sizes[:, -1] > 8 * np.maximum(best, np.quantile(best, 0.75)) + 1e-12
    flipped = np.linalg.det(left @ right) < 0
    mirrored = min(telling & flipped, telling & ~flipped, key=np.sum)
    if len(shapes) < 6 or not mirrored.any():
        return []
    return [
        f"{labels.subject(mirrored, 'is a mirror image', 'are mirror images')} of the others, as left "
        "and right sides are, and this geometry counts that as a large difference in shape. Unless it "
        "is one, reflect them by negating one coordinate."
    ]


def _procrustes(shapes: Floats, job: Job) -> Blocks:
    """Give the arc whose chord is min ‖A − BR‖ over rotations R."""

    def between(i: slice, j: slice) -> Floats:
        a, b = shapes[i, None], shapes[j]
        left, _, right = np.linalg.svd(b.swapaxes(1, 2) @ a)
        left[..., -1] *= np.sign(np.linalg.det(left @ right))[..., None]
        return 2 * np.arcsin(np.linalg.norm(a - b @ (left @ right), axis=(2, 3)) / 2)

    return square_blocks(between, shapes[0].size)


def _kendall(metric: KendallShapeMetric, geometry: Geometry) -> Geometry:
    total = metric._total_space
    plain = is_plain(total.metric, PreShapeMetric) and is_plain(total.fiber_bundle, PreShapeBundle)
    return replace(geometry, blocks=_procrustes) if plain else geometry


def _kendall_shape(shape: Shape) -> PreShapeSpace:
    if len(shape) != 3 or shape[2] < 2 or shape[1] < shape[2]:
        raise ValueError(
            "'kendall-shape' takes an array of shape (samples, landmarks, dimensions), with at "
            f"least as many landmarks as dimensions, but the points have shape {shape}. "
            f"Check the order of the axes. {LAST_AXIS}"
        )
    space = PreShapeSpace(*shape[1:])
    space.equip_with_group_action("rotations")
    return space.equip_with_quotient()


FAMILY = Family(
    names={
        "kendall-shape": Name(
            _kendall_shape,
            "landmarks × dimensions; position, size and rotation are removed, but not reflection",
            "the geodesic distance of Kendall's shape space",
        )
    },
    checks={PreShapeSpace: _check},
    metrics={KendallShapeMetric: _kendall, PreShapeMetric: pulled_back},
    caveats={
        "PreShapeSpace": lambda _, geometry: geometry.with_review(missing_landmarks),
        "KendallShapeMetric": lambda _, geometry: geometry.with_review(_mirror_images),
    },
)
