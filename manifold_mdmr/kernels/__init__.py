"""Compiled loops on plain arrays. They import nothing else of this package."""

import functools
import sys

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]


@functools.cache
def can_compile() -> bool:
    """Tell whether LLVM is there and may run what it compiles. If not, the callers take NumPy's route."""
    try:
        import llvmlite.binding as llvm

        llvm.check_jit_execution()
    except (ImportError, OSError):
        return False
    return True


def is_loaded() -> bool:
    """Tell whether this process has paid for the compiler. Only work whose result is the same may ask."""
    return f"{__name__}.compiling" in sys.modules
