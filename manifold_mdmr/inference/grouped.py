"""One factor with many levels: add up G within each group.

A matrix product costs more with every level, and this costs less. Its numbers are Dekker's.
"""

import functools
from dataclasses import replace

import numpy as np

from .._types import Floats, Ints
from ..design.exchangeability import Setting
from ..design.hypotheses import Hypothesis
from ..kernels import can_compile
from .gower import Gower, quadratic_forms
from .schemes import Scheme, dekker
from .statistics import Scorer, Statistic
from .statistics.pseudo_f import pseudo_f_scorer

_FEWEST_LEVELS = 5
# The multiplications that loading Numba should save.
_WORTH_COMPILING = 1e10


def grouping_pays(hypothesis: Hypothesis, classes: Ints, permutations: int) -> bool:
    """Tell whether the hypothesis is a lone factor, with these classes for its levels, in a large job."""
    levels = hypothesis.df + 1
    lone = hypothesis.nuisance.shape[1] == 1 and classes.max() + 1 == levels
    work = hypothesis.df * len(classes) ** 2 * permutations
    return bool(lone and levels >= _FEWEST_LEVELS and work > _WORTH_COMPILING and can_compile())


def grouped(classes: Ints) -> tuple[Scheme, Statistic]:
    """Give a scheme whose resamples are the permuted labels themselves, and the pseudo-F of those."""
    labels = classes.astype(np.min_scalar_type(classes.max()))
    scheme = Scheme(dekker.SCHEME.name, lambda _: labels[:, None], lambda _, orders: labels[orders])
    return scheme, Statistic({"pseudo-f": functools.partial(_scorer, classes)})


def _scorer(classes: Ints, setting: Setting, gower: Gower) -> Scorer:
    sizes = np.bincount(classes)
    rows = setting.hypothesis.tested[np.unique(classes, return_index=True)[1]].T

    def score(batch: np.ndarray) -> Floats:
        if not gower.strips:
            return np.sum([quadratic_forms(gower, row[batch]) for row in rows], axis=0)
        from ..kernels.group_sums import add_strip  # Numba is slow to import.

        members = batch.argsort(axis=1, kind="stable").astype(np.min_scalar_type(len(gower)))
        starts = np.cumsum(sizes) - sizes
        stops, sums = np.tile(starts, (len(batch), 1)), np.zeros((len(batch), len(sizes)))
        for span, strip in gower.strips:
            add_strip(strip, span.start, batch, members, starts, stops, sums)
        return 2 * sums @ (1 / sizes)

    return replace(pseudo_f_scorer(setting, gower), score=score)
