"""Wishart noise."""

import numpy as np
from numpy.typing import ArrayLike

from .._calls import explaining_options
from .._messages import check_count
from .._types import Floats, Seed
from ..timeseries.cleaning import as_numbers
from .cohort import as_spd


def generator(rng: Seed) -> np.random.Generator:
    """Refuse what is no seed."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a whole number from 0, or a Generator; got {rng!r:.60}."
        ) from None


def bartlett_entries(n: int, df: np.ndarray, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw the entries of each triangular T: normal ones below the diagonal, and √χ² on it."""
    normals = rng.standard_normal((len(df), n * (n - 1) // 2))
    return normals, np.sqrt(rng.chisquare(df[:, None] - np.arange(n)))


def bartlett(lower: Floats, df: np.ndarray, rng: np.random.Generator) -> Floats:
    """Draw (LT)(LT)ᵀ for each factor L."""
    count, n, _ = lower.shape
    triangle = np.zeros((count, n * n))
    below = np.flatnonzero(np.tri(n, k=-1))
    triangle[:, below], triangle[:, :: n + 1] = bartlett_entries(n, df, rng)
    factor = lower @ triangle.reshape(count, n, n)
    return factor @ factor.swapaxes(1, 2)


@explaining_options
def sample_wishart(
    scale: ArrayLike, df: ArrayLike, *, size: int | None = None, rng: Seed = None
) -> Floats:
    """Draw from the Wishart distribution, by Bartlett's decomposition.

    Parameters
    ----------
    scale : array_like of shape (n, n) or (N, n, n)
        One SPD scale matrix, or one for each draw.
    df : float or array_like of shape (N,)
        The degrees of freedom, above n − 1.
    size : int, optional
        The number of draws, where `scale` and `df` do not set it.
    rng : int or numpy.random.Generator, optional
        A seed or a generator.

    Returns
    -------
    ndarray of shape (n, n) or (N, n, n)
        The draws have mean ``df * scale``. They are not normalised.

    Examples
    --------
    >>> from manifold_mdmr import connectivity as conn
    >>> draws = conn.sample_wishart([[1, 0.5], [0.5, 1]], 10, size=20_000, rng=0)
    >>> draws.mean(axis=0).round()
    array([[10.,  5.],
           [ 5., 10.]])
    """
    scales, dfs = as_spd(scale, "scale"), as_numbers(df, "df")
    n = scales.shape[1]
    if dfs.ndim > 1 or dfs.size == 0 or not (np.isfinite(dfs) & (dfs > n - 1)).all():
        raise ValueError(
            f"df must be a number or a vector, above {n - 1} for {n} × {n} matrices, or the draws "
            f"would be singular; got {df!r:.60}."
        )
    counts = {len(scales), dfs.size} - {1}
    counts |= set() if size is None else {check_count("size", size)}
    if len(counts) > 1:
        raise ValueError(
            f"scale, df and size ask for different numbers of draws: {sorted(counts)}."
        )
    count = max(counts, default=1)
    lower = np.broadcast_to(np.linalg.cholesky(scales), (count, n, n))
    draws = bartlett(lower, np.broadcast_to(dfs, count), generator(rng))
    return draws[0] if np.ndim(scale) == 2 and dfs.ndim == 0 and size is None else draws
