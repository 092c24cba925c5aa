"""Fast paths. Each module registers routines for the metric classes that it knows."""

from . import composite, flat, hyperbolic, positive, rotations, spheres  # noqa: F401
