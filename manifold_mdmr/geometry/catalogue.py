"""The families of manifolds and their names. This imports nothing slow, so that --help can read it."""

import functools
import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .record import Family, Name

#: Each module of `manifolds`, with the names that it defines.
FAMILIES = {
    "euclidean": ["euclidean"],
    "spheres": ["sphere"],
    "torus": ["torus"],
    "hyperbolic": [],
    "rotations": [],
    "frames": [],
    "shapes": ["kendall-shape"],
    "curves": [],
    "distributions": [],
    "spd": ["spd-affine", "spd-log-euclidean", "spd-bures-wasserstein"],
    "correlation": ["correlation-off-log"],
    "symmetric": ["upper-euclidean", "upper-correlation"],
    "composite": [],
}
NAMES = {name: module for module, names in FAMILIES.items() for name in names}


def _family(module: str) -> "Family":
    return importlib.import_module(f"..manifolds.{module}", __package__).FAMILY


@functools.cache
def families() -> list["Family"]:
    """Load every family."""
    return [_family(module) for module in FAMILIES]


def look_up(name: str) -> "Name":
    """Find what a name stands for."""
    from .._messages import suggestion

    if name not in NAMES:
        raise ValueError(
            f"No geometry is named {name!r}. {suggestion(name, [*NAMES, 'precomputed'])}"
        )
    return _family(NAMES[name]).names[name]
