"""`mdmr` as an estimator, in the manner of `geomstats.learning`."""

import inspect
from typing import Self

from sklearn.base import BaseEstimator

from .._messages import CallError, suggestion
from .._types import Table
from ..geometry.resolve import GeometryLike
from .regression import mdmr

_OPTIONS = [
    parameter
    for parameter in inspect.signature(mdmr).parameters.values()
    if parameter.kind is parameter.KEYWORD_ONLY and parameter.name != "geometry"
]
_DEFAULTS = {parameter.name: parameter.default for parameter in _OPTIONS}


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

    def __init__(self, space: GeometryLike, **options: object) -> None:
        for name in options.keys() - _DEFAULTS.keys():
            raise CallError(f"MDMR has no option {name!r}. {suggestion(name, _DEFAULTS)}")
        self.space = space
        self.__dict__.update(_DEFAULTS | options)

    # scikit-learn finds the parameters in the signature.
    vars(__init__)["__signature__"] = inspect.Signature(
        [*list(inspect.signature(__init__).parameters.values())[:2], *_OPTIONS]
    )

    def fit(
        self,
        points: object = None,
        design: object = None,
        data: Table = None,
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
