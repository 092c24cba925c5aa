"""Names for the types that recur."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
#: A stack of points: real or complex arrays along the first axis, or one axis of objects such as trees.
Points: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]
#: What `data=` takes.
Table: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | None
