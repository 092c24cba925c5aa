"""The fast paths, by the exact class of the metric."""

from collections.abc import Callable
from typing import Any, TypeVar

Routine = TypeVar("Routine", bound=Callable[[Any, Any], Any])

_ROUTINES: dict[type, Callable[[Any, Any], Any]] = {}


def register_pairwise(metric_class: type) -> Callable[[Routine], Routine]:
    """Register a faster all-pairs routine for one metric class.

    The routine serves instances of exactly that class. It never serves a subclass, nor an instance
    on which a method has been replaced. Registering a class again replaces its routine.

    Parameters
    ----------
    metric_class : type
        The class of the metric, not of its space.

    Returns
    -------
    decorator
        Apply it to ``routine(metric, points)``. The points have been checked and must not be
        changed. The routine reads any parameters from `metric`, and returns the (N, N) distances,
        or ``NotImplemented`` to leave this instance to ``metric.dist``.

    See Also
    --------
    check_geometry : Compares the routine with ``metric.dist``.

    Examples
    --------
    >>> import manifold_mdmr as mm
    >>> from scipy.spatial.distance import cdist
    >>> class Taxicab:
    ...     def dist(self, a, b):
    ...         return abs(a - b).sum()
    >>> @mm.register_pairwise(Taxicab)
    ... def all_pairs(metric, points):
    ...     return cdist(points, points, "cityblock")
    >>> mm.pairwise_distances([[0, 0], [1, 2]], Taxicab())
    array([[0., 3.],
           [3., 0.]])
    """
    if not isinstance(metric_class, type) or hasattr(metric_class, "equip_with_metric"):
        raise TypeError(
            "register_pairwise takes a metric's class, as in "
            f"@register_pairwise(type(space.metric)); got {metric_class!r}."
        )

    def register(routine: Routine) -> Routine:
        _ROUTINES[metric_class] = routine
        return routine

    return register


def is_altered(metric: Any) -> bool:
    """Tell whether a method has been replaced on this instance."""
    own = getattr(metric, "__dict__", ())
    return any(callable(getattr(type(metric), name, None)) for name in own)


def is_plain(part: Any, expected: type) -> bool:
    """Tell whether something that a metric relies on is an unaltered instance of just that class."""
    return type(part) is expected and not is_altered(part)


def routine_for(metric: Any) -> Callable[[Any, Any], Any] | None:
    """Find the routine that may stand in for this very metric."""
    return None if is_altered(metric) else _ROUTINES.get(type(metric))
