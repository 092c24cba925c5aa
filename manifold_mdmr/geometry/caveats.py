"""Where geomstats' own `dist` is known to mislead, and we have nothing better to offer."""

from typing import Any

import numpy as np

from .job import note
from .registry import is_altered

# By name, since geomstats moves modules between releases. The classes in this table have a
# corrected fast path, so only their subclasses and altered instances ever get here.
_INHERITED = {
    "GrassmannianCanonicalMetric": "is wrong at a principal angle of π/2",
    "HilbertSphereMetric": "is not the arc length, and breaks the triangle inequality",
    "HyperboloidMetric": "is wrong for points further than about 18 from the origin",
    "PoincareBallMetric": "stops growing at about 15 from the origin",
    "PSDBuresWassersteinMetric": "ignores reflections, and so can be up to 3 times too large",
    "SpecialEuclideanMatricesCanonicalLeftMetric": "is wrong at a half-turn",
}


def _family(thing: Any) -> set[str]:
    return {
        kind.__name__ for kind in type(thing).__mro__ if kind.__module__.startswith("geomstats")
    }


def _inherits_dist(metric: Any) -> bool:
    methods = [getattr(metric, name, None) for name in ("dist", "squared_dist")]
    return all(getattr(method, "__module__", "").startswith("geomstats") for method in methods)


def note_on_dist(metric: Any) -> None:
    """Warn of, or refuse, a known fault in the `dist` that is about to be called."""
    if not _inherits_dist(metric):
        return
    family, space = _family(metric), getattr(metric, "_space", None)
    for name in sorted(family & _INHERITED.keys()):
        note(f"This metric inherits the distance of geomstats' {name}, which {_INHERITED[name]}.")
    if "HypersphereMetric" in family and getattr(space, "intrinsic", False):
        raise ValueError(
            "geomstats' distance on a sphere is wrong in intrinsic coordinates, and this metric "
            "inherits it. Convert the points with intrinsic_to_extrinsic_coords."
        )
    if "NFoldMetric" in family and "Hypersphere" in _family(getattr(space, "base_manifold", None)):
        note("This metric inherits geomstats' NFoldMetric, which counts antipodal points as equal.")
    if "SasakiMetric" in family:
        note(
            "geomstats' Sasaki distance comes from a solver that is unreliable for points far "
            "apart. Run check_geometry on some of your points before you trust the result."
        )
    total = getattr(metric, "_total_space", None)
    if "FAQAligner" in _family(getattr(getattr(total, "aligner", None), "align_algo", None)):
        note(
            "The graphs are aligned by the approximate FAQ algorithm, which can overstate a distance "
            "by a third. For small graphs, use space.aligner.set_alignment_algorithm('exhaustive')."
        )
    if "reparam" in repr(getattr(total, "group_action", "")).lower():
        note(
            "Distances between curves modulo reparametrization are approximate, and can differ by "
            "several percent between the two directions."
        )


def note_on_space(space: Any, metric: Any, points: Any, *, chosen: bool) -> None:
    """Warn where the metric may not be the one that the user has in mind."""
    if not chosen and hasattr(space, "quotient"):
        note(
            "This space has a quotient, but its own metric does not align the points. Pass "
            "space.quotient to align them, or space.metric to confirm that you do not want that."
        )
    if "GeneralNormalDistributions" in _family(space) and "ProductRiemannianMetric" in _family(
        metric
    ):
        note(
            "The metric of GeneralNormalDistributions is a product metric, not Fisher-Rao: the "
            "distance between the means ignores the covariances."
        )
    exact = type(metric).__name__ == "SPDAffineMetric" and not is_altered(metric)
    if "SPDMatrices" in _family(space) and not exact:
        diagonal = np.diagonal(points, axis1=1, axis2=2)
        if (diagonal.max(axis=1) > 1e12 * diagonal.min(axis=1)).any():
            note(
                "The variances within a matrix span more than 12 orders of magnitude, so this metric "
                "may lose the small ones. Bring the variables to similar units, or use 'spd-affine'."
            )
