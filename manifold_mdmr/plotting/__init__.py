"""Results as figures.

Each function draws on the `ax` that it is given, or on a new figure, and returns the Axes, or the
Figure if there are several panels. None shows a window or changes matplotlib's settings.
"""

from .power import power_grid
from .simulation import simulated_subject

__all__ = ["power_grid", "simulated_subject"]
