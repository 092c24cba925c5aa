"""Multivariate distance matrix regression."""

from typing import Any

from .._runtime import Job, blas_threads
from .._types import Seed
from ..inference.plans import draw_seed
from ..options import Options
from .fitting import fit, prepare
from .response import read_response
from .result import MDMRResult
from .summary import announce


def mdmr(
    response: Any,
    design: Any,
    data: Any = None,
    *,
    geometry: Any,
    ids: Any = None,
    missing: str = "raise",
    tests: str = "marginal",
    permutations: int = 999,
    scheme: str = "dekker",
    blocks: Any = None,
    clusters: Any = None,
    robust: bool = False,
    pvalue: str = "permutation",
    rng: Seed = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> MDMRResult:
    """Test whether predictors relate to points on a manifold.

    With G the Gower matrix of the distances and Q an orthonormal basis of what a term adds to the
    model, the term's sum of squares is tr(QᵀGQ), and its pseudo-F is referred to permutations.

    Parameters
    ----------
    response : array_like, list, DataFrame or Cohort
        The points, along the first axis. With ``geometry="precomputed"``: a square or condensed
        array, a labelled DataFrame or a scikit-bio ``DistanceMatrix``.
    design : str or array_like
        A formula over `data`, such as ``"group * sex + age"``, or the predictors themselves: a vector
        of labels, a Series, a DataFrame or an array. A formula is code: never take one from a source
        that you do not trust.
    data : DataFrame or dict, optional
        The table that the formula reads. A cohort brings its participants.
    geometry : space, metric, callable or str
        As for `pairwise_distances`.
    ids : sequence, optional
        The samples' names. When the response has ids, given here or as its own labels, a table's rows
        are matched to them by its index. Otherwise rows go by position.
    missing : {"raise", "drop"}
        What to do with samples that lack a predictor.
    tests : {"marginal", "sequential"}
        Adjust each term for every term that does not contain it (Type II), or for the terms typed
        before it (Type I).
    permutations : int
        How many to draw. If there are no more distinct arrangements than this, all are used once.
    scheme : {"dekker", "freedman-lane"}
        How to permute when there are covariates: the residualised predictor, or the residuals of the
        response. The second is vegan's, and loses power in high dimensions.
    blocks : str, list of str or array_like, optional
        A column's name, or a label for each sample, such as its site. Samples are permuted only within
        a block. With a list of names or a DataFrame, each combination of labels is a block.
    clusters : str, list of str or array_like, optional
        The same for samples that depend on each other, such as one person's scans. A term is resampled
        between clusters or within them, as it needs. Each cluster must lie within one block.
    robust : bool
        Use a statistic that stays valid when the samples' spread differs, for instance between groups.
        The table keeps the ordinary F as the size of the effect.
    pvalue : {"permutation", "analytic"}
        ``"analytic"`` fits a curve to the exact moments of the permutation distribution, and draws
        nothing. It is not available with `blocks`, `clusters` or `robust`.
    rng : int or numpy.random.Generator, optional
        One seed gives one result, whatever `n_jobs` is.
    n_jobs : int
        The number of cores, or -1 for all.
    progress : bool, optional
        Whether to show bars. By default they appear for long work in a terminal or a notebook.

    Returns
    -------
    MDMRResult

    Examples
    --------
    >>> import manifold_mdmr as mm
    >>> result = mm.mdmr([0, 1, 10, 11, 2, 3], list("aabbcc"), geometry="euclidean")
    >>> result.table.round(3)
                df     ss     r2      F      p
    term
    group        2  112.0  0.987  112.0  0.067
    (Model)      2  112.0  0.987  112.0  0.067
    (Residual)   3    1.5  0.013    NaN    NaN
    (Total)      5  113.5  1.000    NaN    NaN
    """
    options = Options(missing, tests, permutations, scheme, blocks, clusters, robust, pvalue)
    seed = draw_seed(rng)
    samples, job = read_response(response, geometry, ids), Job(n_jobs, progress)
    model = samples.design(design, data, options)
    with blas_threads(1):  # Threads only slow the QR of a few columns.
        prepared = prepare(model, options, seed)
    measured, notes = samples.measured(model.kept, job)
    with blas_threads(job.cores):
        result = fit(prepared, samples, measured, notes, progress)
    announce(result.notes[len(model.on_dropped) :])
    return result
