"""Tangent spaces: the Fréchet mean, and least squares along a geodesic. Both need only exp and log."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.spd_matrices import SPDLogEuclideanMetric
from geomstats.learning.frechet_mean import FrechetMean

from .._types import Floats
from .culprits import refuse
from .dispatch import all_pairs
from .job import note

_MAX_STEPS = 300
# Descent stops once the gradient is this share of the residuals' size.
_CONVERGED = 1e-8
# The step of a central difference, as a share of the direction.
_NUDGE = 1e-4


@dataclass(frozen=True)
class Manifold:
    """A metric's maps, called one point at a time since nobody has vouched for their batches."""

    metric: Any

    def exp(self, vector: Any, base: Any) -> Any:
        """Walk from `base` along a tangent vector."""
        return np.asarray(self.metric.exp(np.array(vector), np.array(base)))

    def log(self, point: Any, base: Any) -> Any:
        """Give the tangent vector at `base` that leads to `point`."""
        return np.asarray(self.metric.log(np.array(point), np.array(base)))

    def squared_norm(self, vector: Any, base: Any) -> float:
        """Give a tangent vector's squared length."""
        return abs(np.asarray(self.metric.squared_norm(vector, base)).item())

    def logs(self, points: Any, base: Any) -> Any:
        """Map points to the tangent space at `base`."""
        return np.stack([self.log(point, base) for point in points])

    def distance(self, a: Any, b: Any) -> float:
        """Give the distance that the test itself would use."""
        return float(all_pairs(self.metric, np.stack([a, b]))[0, 1])


def with_maps(metric: Any, points: Any, name: str) -> Manifold:
    """Refuse a geometry that has no working exp and log."""
    manifold, space = Manifold(metric), getattr(metric, "_space", None)
    if isinstance(space, Hypersphere) and space.intrinsic:
        raise ValueError(
            "geomstats' exp and log are wrong in a sphere's intrinsic coordinates. Convert the points with "
            "intrinsic_to_extrinsic_coords, and use geometry='sphere'."
        )
    try:
        if not isinstance(points, np.ndarray):
            raise TypeError("its points are not arrays")
        vector = manifold.log(points[1], points[0])
        manifold.squared_norm(vector, points[0])
        manifold.exp(vector, points[0])
    except (AttributeError, NotImplementedError, TypeError, ValueError) as error:
        raise ValueError(
            f"An effect is estimated with a metric's exp, log and squared_norm, which {name} does not "
            f"provide ({error}). Use a Riemannian metric, such as 'spd-affine'."
        ) from error
    return manifold


def unit_for(metric: Any, points: Any) -> float:
    """Choose a unit near the points' size where that changes no distance, and geomstats' maps need it."""
    if type(metric) is not SPDLogEuclideanMetric:
        return 1.0
    return 2.0 ** np.round(np.log2(points.diagonal(0, 1, 2)).mean())


def _descend(
    state: Any, survey: Callable[[Any], Any], move: Callable[[Any, Any], Any], what: str
) -> Any:
    """Minimise by steps that are halved until they help.

    `survey` gives a state's cost, the step that flat space would call for, and its squared length.
    """
    cost, step, size = survey(state)
    rate, floor = 1.0, 1e-22 * cost
    for _ in range(_MAX_STEPS):
        if size <= _CONVERGED**2 * cost + floor or rate < 1e-4:
            break
        trial = move(state, rate * step)
        found = survey(trial)
        # Close to the minimum, the cost's changes are lost in rounding and the gradient decides.
        if found[0] < cost * (1 - 1e-9) or (found[0] < cost * (1 + 1e-9) and found[2] < size):
            rate *= 0.7 if found[2] > 0.5 * size and rate > 0.3 else 1
            state, (cost, step, size) = trial, found
        else:
            rate /= 2
    if not size <= 1e-8 * cost + 1e8 * floor:
        note(
            f"The {what} did not converge, so the effect is approximate. The points may be too spread out."
        )
    return state


def frechet_mean(manifold: Manifold, points: Any) -> Any:
    """Find the point that minimises the sum of squared distances."""

    def survey(mean: Any) -> tuple[float, Any, float]:
        vectors = manifold.logs(points, mean)
        step = vectors.mean(axis=0)
        cost = np.mean([manifold.squared_norm(vector, mean) for vector in vectors])
        return float(cost), step, manifold.squared_norm(step, mean)

    # geomstats' estimator needs a space whose own metric takes batches. It stops early, as soon as a
    # step is below 0.01 √dim, so its answer is only the start.
    metric, start = manifold.metric, points[0]
    space = getattr(metric, "_space", None)
    own = type(metric).__module__.startswith("geomstats")
    if own and getattr(space, "metric", None) is metric:
        start = np.reshape(FrechetMean(space).fit(points.copy()).estimate_, start.shape)
    return _descend(start, survey, lambda mean, step: manifold.exp(step, mean), "Fréchet mean")


def checked_logs(manifold: Manifold, points: Any, mean: Any) -> Any:
    """Map points to the tangent space, refusing any to which exp does not lead back."""
    vectors = manifold.logs(points, mean)
    fault = (
        "cannot be mapped to the tangent space at the mean: the metric's exp does not undo its log there. "
        "It may lie opposite the mean, or the metric's maps may be unreliable."
    )
    refuse(~np.isfinite(vectors).reshape(len(points), -1).all(axis=1), fault)
    size = np.sqrt(max(manifold.squared_norm(vector, mean) for vector in vectors))
    gaps = [
        manifold.distance(manifold.exp(v, mean), point)
        for v, point in zip(vectors, points, strict=True)
    ]
    refuse(np.array(gaps) > 1e-3 * size + 1e-7 * (size == 0), fault)
    outermost = int(np.argmax([manifold.squared_norm(vector, mean) for vector in vectors]))
    across = np.sqrt(
        [manifold.squared_norm(vector - vectors[outermost], mean) for vector in vectors]
    )
    if (
        across.max()
        > 1.5 * manifold.distance(points[outermost], points[across.argmax()]) + 1e-6 * size
    ):
        note(
            "The points are spread so widely that the tangent space puts near ones far apart, so the fit "
            "and its length can mislead."
        )
    return vectors


def fit_geodesic(
    manifold: Manifold, points: Any, x: Floats, mean: Any, slope: Any
) -> tuple[Any, Any]:
    """Minimise Σ d(γ(xᵢ), yᵢ)² over geodesics (Fletcher 2013), from a start in the tangent space.

    Gives γ at the mean of x, and its velocity there. The unknowns are the two points at the mean of
    x ± its standard deviation, where in flat space they would not interact. The exact gradient comes
    from differences of exp and log, because the adjoint of exp's differential is the differential of
    exp along the same geodesic backwards.
    """
    exp, log, spread = manifold.exp, manifold.log, x.std()
    times = 0.5 + (x - x.mean()) / (2 * spread)

    def derivative(function: Callable[[Any], Any], direction: Any) -> Any:
        return (function(_NUDGE * direction) - function(-_NUDGE * direction)) / (2 * _NUDGE)

    def pull(
        fixed: Any, free: Any, weights: Floats, fitted: list[Any], residuals: list[Any]
    ) -> Any:
        """Give the step for one end while the other is held."""

        def carried(base: Any, residual: Any) -> Any:
            back = log(fixed, base)
            return derivative(lambda nudge: log(exp(back + nudge, base), fixed), residual)

        total = sum(w * carried(q, r) for w, q, r in zip(weights, fitted, residuals, strict=True))
        return derivative(lambda nudge: log(exp(nudge, fixed), free), total / np.sum(weights**2))

    def survey(ends: Any) -> tuple[float, Any, float]:
        a, b = ends
        velocity = log(b, a)
        fitted = [exp(t * velocity, a) for t in times]
        residuals = [log(point, base) for point, base in zip(points, fitted, strict=True)]
        cost = np.mean(
            [manifold.squared_norm(r, base) for r, base in zip(residuals, fitted, strict=True)]
        )
        steps = np.stack(
            [pull(b, a, 1 - times, fitted, residuals), pull(a, b, times, fitted, residuals)]
        )
        return float(cost), steps, sum(map(manifold.squared_norm, steps, ends))

    start = exp(-spread * slope, mean), exp(spread * slope, mean)
    a, b = _descend(
        start, survey, lambda ends, steps: tuple(map(exp, steps, ends)), "geodesic regression"
    )
    middle = exp(log(b, a) / 2, a)
    return middle, log(b, middle) / spread
