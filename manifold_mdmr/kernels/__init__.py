"""Compiled loops on plain arrays. They import nothing else of this package."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
