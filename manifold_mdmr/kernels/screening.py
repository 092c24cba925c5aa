"""Affine-invariant distances in single precision, at nearly twice the speed.

They are never reported. A power analysis uses them to settle the replicates whose verdict is plain,
and computes the others again in full.
"""

import numpy as np

from . import Floats
from .lanes import WIDTH
from .panels import aligned_empty
from .spd_pairs import compare, pack


def screened_distances(matrices: Floats, allowed: float) -> Floats | None:
    """Give distances whose squares are within the share `allowed`, or None if that would not pay."""
    count, n, _ = matrices.shape
    packed = pack(matrices)
    spare = len(packed.lower) % 2
    pairs_of_groups = np.maximum(np.arange(-spare, len(packed.lower)), 0).reshape(-1, 2)
    lower = aligned_empty(len(pairs_of_groups), packed.lower.shape[1], dtype=np.float32)
    padding = packed.padding + spare * WIDTH
    with np.errstate(all="ignore"):
        for k, (left, right) in enumerate(pairs_of_groups):
            lower[k, :, :WIDTH], lower[k, :, WIDTH:] = packed.lower[left], packed.lower[right]
        squared, error = compare(packed.inverse.astype(np.float32), lower, n, -padding)[
            ..., padding:
        ]
        scales = n * (packed.log_scale[:, None] - packed.log_scale) ** 2
        squared = np.triu(squared + scales, 1)
        i, j = np.nonzero(np.triu(~(error < allowed * squared) | np.isinf(squared), 1))
    squared += squared.T

    # A doubtful pair is the fault of its worse-conditioned matrix, whose row is redone in double.
    poor = np.unique(np.where(packed.precision[i] > packed.precision[j], i, j))
    if len(poor) > count / 4:
        return None
    rows, error = compare(packed.inverse[poor], packed.lower, n, count)[..., packed.padding :]
    rows = rows + scales[poor]
    rows[np.arange(len(poor)), poor] = error[np.arange(len(poor)), poor] = 0
    if not ((error <= allowed * rows) & np.isfinite(rows)).all():
        return None
    squared[poor], squared[:, poor] = rows, rows.T
    return np.sqrt(squared)
