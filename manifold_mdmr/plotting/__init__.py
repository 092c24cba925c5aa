"""Results as figures.

Each function draws on the `ax` that it is given, or on a new figure, and returns the Axes, or the
Figure if there are several panels. None shows a window or changes matplotlib's settings.
"""

from .brains import effect_brain, effect_matrix
from .comparisons import geometry_agreement, geometry_comparison, geometry_curve
from .evidence import dispersion, null_distribution, scan
from .implantation import simulated_subject
from .manifolds import effect, on_manifold
from .power_grids import power_grid
from .samples import distance_matrix, ordination

__all__ = [
    "dispersion",
    "distance_matrix",
    "effect",
    "effect_brain",
    "effect_matrix",
    "geometry_agreement",
    "geometry_comparison",
    "geometry_curve",
    "null_distribution",
    "on_manifold",
    "ordination",
    "power_grid",
    "scan",
    "simulated_subject",
]
