"""Compiled loops on plain arrays. They import nothing else of this package."""

import functools

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]


@functools.cache
def can_compile() -> bool:
    """Tell whether Numba is there and switched on. Without it, the callers take NumPy's route."""
    try:
        import numba
    except ImportError:
        return False
    return not vars(numba.config)["DISABLE_JIT"]
