"""`mdmr` as an estimator, in the manner of `geomstats.learning`."""

from typing import Any, Self

import pandas as pd
from sklearn.base import BaseEstimator

from .._messages import CallError
from .._types import Seed
from .regression import mdmr


class MDMR(BaseEstimator):
    """Multivariate distance matrix regression as a scikit-learn estimator.

    Parameters
    ----------
    space : space, metric, callable or str
        The geometry, as for `pairwise_distances`.
    **options
        As for `mdmr`.

    Attributes
    ----------
    result_ : MDMRResult
        Set by `fit`.

    Examples
    --------
    >>> import manifold_mdmr as mm
    >>> from geomstats.geometry.euclidean import Euclidean
    >>> estimator = mm.MDMR(Euclidean(1)).fit([0, 1, 10, 11, 2, 3], list("aabbcc"))
    >>> print(estimator.result_.table.loc["group", "F"].round(6))
    112.0
    """

    def __init__(
        self,
        space: Any,
        *,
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
    ) -> None:
        self.space = space
        self.ids = ids
        self.missing = missing
        self.tests = tests
        self.permutations = permutations
        self.scheme = scheme
        self.blocks = blocks
        self.clusters = clusters
        self.robust = robust
        self.pvalue = pvalue
        self.rng = rng
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(
        self,
        points: object = None,
        design: object = None,
        data: pd.DataFrame | None = None,
        *,
        X: object = None,
        y: object = None,
    ) -> Self:
        """Run `mdmr`, and keep the outcome in `result_`. X and y are other names for the first two."""
        if (points is None) == (X is None) or (design is None) == (y is None):
            raise CallError("fit takes the points and the design, once each: fit(points, design).")
        points, design = X if points is None else points, y if design is None else design
        options = self.get_params(deep=False)
        self.result_ = mdmr(points, design, data, geometry=options.pop("space"), **options)
        return self
