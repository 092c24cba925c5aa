"""Kendall's shapes: landmarks without their position, size and rotation."""

from dataclasses import replace

import numpy as np
from geomstats.geometry.pre_shape import (
    KendallShapeMetric,
    PreShapeBundle,
    PreShapeMetric,
    PreShapeSpace,
)
from numpy.random import Generator

from .._runtime import Job
from .._types import Floats, Points, Shape
from ..geometry.blocks import Blocks, square_blocks
from ..geometry.damage import missing_landmarks
from ..geometry.defaults import is_plain
from ..geometry.errors import Labels, refuse
from ..geometry.maps import FLAT_MAPS, entries, noise
from ..geometry.points import LAST_AXIS, real
from ..geometry.record import Family, Geometry, Name
from ..geometry.resolve import of_space
from .composite import pulled_back
from .euclidean import sum_of_squares
from .rotations import alignment, without_turning
from .spheres import along_circles, towards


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
        "is one, use geometry='reflection-shape', or negate one of their coordinates."
    ]


def procrustes_residuals(matrices: Floats, *, reflect: bool) -> Blocks:
    """Give min ‖A − BR‖ over rotations R, or over all orthogonal R."""
    count, _, d = matrices.shape
    columns, squares = matrices.swapaxes(1, 2).reshape(count * d, -1), sum_of_squares(matrices)

    def between(i: slice, j: slice) -> Floats:
        products = columns[d * i.start : d * i.stop] @ columns[d * j.start : d * j.stop].T
        products = products.reshape(-1, d, j.stop - j.start, d).swapaxes(1, 2)
        both = squares[i, None] + squares[j]
        squared = both - 2 * _best_trace(products, reflect)
        # Where that subtraction cancelled most digits, take the residuals themselves.
        a, b = np.nonzero(np.triu(squared <= 1e-5 * both, i.start - j.start + 1))
        first, second = matrices[i][a], matrices[j][b]
        squared[a, b] = sum_of_squares(first - second @ alignment(first, second, reflect=reflect))
        return np.sqrt(np.abs(squared))

    return square_blocks(between, max(4 * d * d, matrices[0].size // 4))


def _best_trace(products: Floats, reflect: bool) -> Floats:
    if products.shape[-1] == 2:
        a, b, c, d = (products[..., i, j] for i in (0, 1) for j in (0, 1))
        return np.maximum(np.hypot(a + d, b - c), reflect * np.hypot(a - d, b + c))
    sizes = np.linalg.svd(products, compute_uv=False)
    if not reflect:
        sizes[..., -1] *= np.sign(np.linalg.det(products))
    return sizes.sum(axis=-1)


def _scatter(base: Floats, count: int, spread: float, rng: Generator) -> Floats:
    k, d = base.shape
    vectors = noise((count, k, d), (k - 1) * d - 1 - d * (d - 1) // 2, spread, rng)
    vectors -= vectors.mean(axis=1, keepdims=True)
    vectors -= np.multiply.outer(entries(vectors) @ base.ravel(), base)
    return without_turning(vectors, base)


def _aligned(geometry: Geometry, *, reflect: bool) -> Geometry:
    """Measure the arc whose chord is the residual of the best alignment."""

    def blocks(shapes: Floats, job: Job) -> Blocks:
        chords = procrustes_residuals(shapes, reflect=reflect)
        return replace(chords, between=lambda i, j: 2 * np.arcsin(chords.between(i, j) / 2))

    def log(shapes: Floats, base: Floats) -> Floats:
        return towards(shapes @ alignment(base, shapes, reflect=reflect), base)

    maps = replace(FLAT_MAPS, exp=along_circles, log=log, scatter=_scatter)
    return replace(geometry, blocks=blocks, maps=maps)


def _kendall(metric: KendallShapeMetric, geometry: Geometry) -> Geometry:
    total = metric._total_space
    plain = is_plain(total.metric, PreShapeMetric) and is_plain(total.fiber_bundle, PreShapeBundle)
    return _aligned(geometry, reflect=False) if plain else geometry


def _any_metric(space: PreShapeSpace, geometry: Geometry) -> Geometry:
    drawn = replace(geometry, look=lambda shapes: ("landmarks", shapes))
    return drawn.with_review(missing_landmarks)


def _pre_shapes(shape: Shape) -> PreShapeSpace:
    if len(shape) != 3 or shape[2] < 2 or shape[1] < shape[2]:
        raise ValueError(
            "Shapes come in an array of shape (samples, landmarks, dimensions), with at "
            f"least as many landmarks as dimensions, but the points have shape {shape}. "
            f"Check the order of the axes. {LAST_AXIS}"
        )
    return PreShapeSpace(*shape[1:])


def _kendall_shape(shape: Shape) -> PreShapeSpace:
    space = _pre_shapes(shape)
    space.equip_with_group_action("rotations")
    return space.equip_with_quotient()


FAMILY = Family(
    names={
        "kendall-shape": Name(
            _kendall_shape,
            "landmarks × dimensions, in any position, size and rotation",
            "the geodesic distance of Kendall's shape space",
            "Kendall (1984)",
            (5, 2),
        ),
        "reflection-shape": Name(
            lambda shape: _aligned(of_space(_pre_shapes(shape)), reflect=True),
            "landmarks × dimensions, with a specimen and its mirror image as one",
            "the geodesic distance between reflection shapes",
            "Dryden and Mardia (2016)",
            (5, 2),
        ),
    },
    checks={PreShapeSpace: _check},
    metrics={KendallShapeMetric: _kendall, PreShapeMetric: pulled_back},
    descendants={
        "PreShapeSpace": _any_metric,
        "KendallShapeMetric": lambda _, geometry: geometry.with_review(_mirror_images),
    },
)
