"""The p-value of F: turn the contrasts at random among the directions of their error stratum.

Under the null hypothesis the whitened contrasts and those directions are alike, whatever the number of
the response's dimensions and their correlations. For normal data in a balanced design the test is exact.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..._types import Floats
from ..gower import Gower, quadratic_forms
from .strata import Ratio, error_stratum

_FLOATS_A_BATCH = 2**20


def rotations(ratio: Ratio, gower: Gower, count: int, seed: int) -> Iterator[Floats]:
    """Yield, in batches, the F of random orthonormal frames.

    Each frame is a projection of normal draws that have a row for each sample. So responses that share
    a seed share their rotations as far as they share their strata.
    """
    whitening, contrasts = ratio.whitening, ratio.contrasts
    basis, (length, q) = whitening.fit.precision.covariance.basis, contrasts.shape
    sure, tied = error_stratum(ratio)
    places = min(ratio.den_df - sure.dimension, tied.dimension)
    df = sure.dimension + places
    squares = sure.sum_of_squares(whitening)
    squares += tied.sum_of_squares(whitening) * places / tied.dimension

    def as_frames(columns: Floats) -> Floats:
        return columns.T.reshape(-1, q, length)

    rng, size = np.random.default_rng(seed), max(_FLOATS_A_BATCH // (q * length), -(-64 // q))
    for start in range(0, count, size):
        draws = rng.standard_normal((min(size, count - start) * q, length)).T
        own = as_frames(contrasts @ (contrasts.T @ draws))
        error = _thinned(as_frames(tied.project(basis, draws)), tied.dimension, places)
        if sure.dimension:
            error = error + as_frames(sure.project(basis, draws))
        lengths = own @ own.swapaxes(1, 2), error @ error.swapaxes(1, 2)
        turn = np.linalg.inv(np.linalg.cholesky(sum(lengths)))
        if squares > 1e-9 * df:
            # The stratum is scaled to a mean square of 1, which is F's denominator.
            frames = turn @ (own + error * np.sqrt(df / squares))
            traces = quadratic_forms(gower, whitening(frames.reshape(-1, length).T).T)
            traces = traces.reshape(-1, q).sum(axis=1)
        else:
            # The stratum shows no shape, so take the one that is hardest on a large F: one dimension.
            kept = np.einsum("bi,bij,bj->b", turn[:, 0], lengths[0], turn[:, 0])
            traces = kept * (q * ratio.f + df)
        yield traces / q / np.maximum((q * ratio.f + df - traces) / df, 0.01)


def _thinned(frames: Floats, dimension: int, places: float) -> Floats:
    """Turn normal draws in a subspace into draws in a random part of it, which has `places` dimensions.

    Only their lengths change, which are χ² in Bartlett's decomposition. So `places` need not be whole.
    """
    if places == dimension:
        return frames
    rows = np.arange(min(frames.shape[1], int(np.ceil(places))))
    axes, triangle = np.linalg.qr(frames.swapaxes(1, 2))
    diagonal = triangle[:, rows, rows]
    tail = special.chdtrc(dimension - rows, diagonal**2)
    triangle = triangle[:, rows] * np.sqrt(np.minimum(places - rows, 1))[:, None]
    triangle[:, rows, rows] = np.sign(diagonal) * np.sqrt(special.chdtri(places - rows, tail))
    return (axes[:, :, rows] @ triangle).swapaxes(1, 2)
