"""What holds of any geomstats space or metric, until its family knows better."""

import contextlib
import sys
from collections.abc import Callable

import numpy as np

from .._types import Points
from .errors import refuse
from .points import ROUNDING
from .record import Geometry, Maps, Metric, Refinement, Space


def require_numpy_backend() -> None:
    """Refuse the one back end of geomstats whose arrays are not NumPy's."""
    if getattr(sys.modules.get("geomstats.backend"), "__name__", "").endswith("pytorch"):
        raise ValueError("The PyTorch backend is not supported. Set GEOMSTATS_BACKEND to numpy.")


def is_altered(thing: object) -> bool:
    """Tell whether a method has been replaced on this instance."""
    own = getattr(thing, "__dict__", ())
    return any(callable(getattr(type(thing), name, None)) for name in own)


def is_plain(thing: object, expected: type) -> bool:
    """Tell whether something that a metric relies on is an unaltered instance of just that class."""
    return type(thing) is expected and not is_altered(thing)


def _is_geomstats(thing: object) -> bool:
    return str(getattr(thing, "__module__", "")).startswith("geomstats")


def ancestry(thing: object) -> list[str]:
    """Name the classes of geomstats from which something descends."""
    return [kind.__name__ for kind in type(thing).__mro__ if _is_geomstats(kind)]


def calls_geomstats(geometry: Geometry) -> bool:
    """Tell whether the distances will come from a `dist` that geomstats wrote."""
    methods = [getattr(geometry.metric, name, None) for name in ("dist", "squared_dist")]
    return not geometry.has_fast_path and all(map(_is_geomstats, methods))


def inherited_fault(name: str, fault: str) -> dict[str, Refinement]:
    """Warn those who go through a faulty `dist`, as subclasses and altered instances do."""
    caveat = f"This metric inherits the distance of geomstats' {name}, which {fault}."
    return {name: lambda _, it: it.with_caveat(caveat) if calls_geomstats(it) else it}


def maps_of(metric: Metric) -> Maps:
    """Call a metric's maps one point at a time, since nobody has vouched for their batches."""

    def on_each(method: str) -> Callable[[Points, Points], Points]:
        return lambda stack, base: np.stack(
            [getattr(metric, method)(np.array(item), np.array(base)) for item in stack]
        )

    squared = on_each("squared_norm")
    return Maps(on_each("exp"), on_each("log"), lambda v, base: np.abs(squared(v, base)).ravel())


def by_belongs(space: Space, points: Points) -> Points:
    """Ask the space itself, whose `belongs` would reject float32 data if it had no tolerance."""
    points = points.copy()
    off = np.zeros(len(points), dtype=bool)
    for k, point in enumerate(points):
        if _belongs(space, point) is not False:
            continue
        # Both tolerances are needed, since an open set's `belongs` gets stricter as atol grows.
        off[k] = not _belongs(space, point, atol=ROUNDING)
        # geomstats' iterative logarithms stall on points that are off by mere rounding.
        with contextlib.suppress(NotImplementedError, AttributeError, ValueError):
            nearest = space.projection(point.copy())
            if not off[k] and np.abs(nearest - point).max() <= ROUNDING * np.abs(point).max():
                points[k] = nearest
    refuse(
        off,
        f"does not belong to {type(space).__name__}, even allowing for rounding (atol={ROUNDING}). "
        "Check the coordinates against the space's conventions.",
    )
    return points


def _belongs(space: Space, point: Points, **tolerance: float) -> bool | None:
    """Ask the space about one point. None means that it cannot tell."""
    try:
        with np.errstate(all="ignore"):
            return bool(np.all(space.belongs(point.copy(), **tolerance)))
    except np.linalg.LinAlgError:
        return False
    except (NotImplementedError, TypeError, AttributeError, ValueError):
        return None
