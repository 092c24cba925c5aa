"""Users' fast paths, by the exact class of the metric."""

from collections.abc import Callable
from typing import TypeVar

from .._types import Floats

Routine = TypeVar("Routine", bound=Callable[..., Floats])

ROUTINES: dict[type, Callable[..., Floats]] = {}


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
        or ``NotImplemented`` to leave this instance to ``metric.dist``. A few of its distances are
        compared with ``metric.dist`` on every use. If they differ, that is used, with a warning.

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
        ROUTINES[metric_class] = routine
        return routine

    return register
