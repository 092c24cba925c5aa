"""From whatever stands for a geometry to a metric, a name and checked points."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import geomstats.backend as gs
import numpy as np
from geomstats.geometry.spd_matrices import SPDAffineMetric

from .calls import Dist
from .caveats import note_on_space
from .membership import check_points
from .names import NAMES, check_name
from .points import as_array


@dataclass(frozen=True)
class Sample:
    """Points that lie on their space. A plain function has a `dist` but no `metric`."""

    points: Any
    dist: Dist
    metric: Any

    def subset(self, chosen: list[int]) -> "Sample":
        """Keep some of the points."""
        is_array = isinstance(self.points, np.ndarray)
        return replace(
            self, points=self.points[chosen] if is_array else [self.points[k] for k in chosen]
        )


def metric_of(geometry: Any) -> Any:
    """Find the metric, or None for a plain function."""
    if isinstance(geometry, type):
        raise ValueError(
            f"geometry is the class {geometry.__name__}. Pass an instance, such as SPDMatrices(3) "
            "or its .metric, or a name such as 'spd-affine'."
        )
    owner = getattr(geometry, "__self__", None)
    if owner is not None and getattr(owner, "dist", None) == geometry:
        return owner
    if hasattr(getattr(geometry, "metric", None), "dist") and (
        hasattr(geometry, "belongs") or not hasattr(geometry, "dist")
    ):
        return geometry.metric
    if callable(getattr(geometry, "dist", None)):
        return geometry
    if hasattr(geometry, "equip_with_metric"):
        raise ValueError(
            f"This {type(geometry).__name__} has no metric. Give it one with equip_with_metric."
        )
    if callable(geometry):
        return None
    raise ValueError(
        "geometry must be a geomstats space or metric, a function of two points, or a name such as "
        f"'spd-affine' or 'precomputed'; got {geometry!r:.60}."
    )


def name_of(geometry: Any) -> str:
    """Name a geometry for a reader, and refuse anything that is not one."""
    if isinstance(geometry, str):
        check_name(geometry)
        return geometry
    metric = metric_of(geometry)
    if metric is None:
        return str(getattr(geometry, "__name__", type(geometry).__name__))
    space = getattr(metric, "_space", None)
    name = type(metric).__name__.lstrip("_")
    return name if space is None else f"{name} on {type(space).__name__.lstrip('_')}"


def screens(geometry: Any) -> bool:
    """Tell whether a job that allows screening makes this geometry faster."""
    if isinstance(geometry, str):
        return geometry == "spd-affine"
    return type(metric_of(geometry)) is SPDAffineMetric


def by_name(geometries: Any) -> dict[str, Any]:
    """Name each of several geometries, which may come as a list, a dict or just one."""
    if isinstance(geometries, Mapping):
        pairs = [(str(name), geometry) for name, geometry in geometries.items()]
    else:
        listed = geometries if isinstance(geometries, list | tuple) else [geometries]
        pairs = [(name_of(geometry), geometry) for geometry in listed]
    for _, geometry in pairs:
        name_of(geometry)
    names = [name for name, _ in pairs]
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"Give at least one geometry, each with a name of its own; got {names}. A dict names them "
            "as you like."
        )
    return dict(pairs)


def built(points: Any, geometry: Any) -> tuple[Any, Any]:
    """Replace a name by its space, and give the points the shape that this wants."""
    return NAMES[geometry](as_array(points)) if isinstance(geometry, str) else (geometry, points)


def resolve(points: Any, geometry: Any) -> Sample:
    """Check the points against the geometry, building it first if it is a name."""
    if gs.__name__.endswith("pytorch"):
        raise ValueError("The PyTorch backend is not supported. Set GEOMSTATS_BACKEND to numpy.")
    geometry, points = built(points, geometry)
    metric = metric_of(geometry)
    space = getattr(metric, "_space", None)
    points = check_points(space, points)
    if metric is None:
        return Sample(points, geometry, None)
    note_on_space(space, metric, points, chosen=geometry is not space)
    return Sample(points, metric.dist, metric)
