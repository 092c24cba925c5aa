"""A lone factor: add up G within each group.

A matrix product costs more with every level, and this does not. Its numbers are Dekker's.
"""

import functools
from dataclasses import replace

import numpy as np

from ..._runtime import blas_limit, in_threads
from ..._types import Floats, Ints
from ...design.exchangeability import Setting
from ...design.hypotheses import Hypothesis
from ...kernels import can_compile
from ..gower import Gower, quadratic_forms
from ..schemes import Scheme, dekker
from ..statistics import Scorer, Statistic
from ..statistics.pseudo_f import pseudo_f_scorer

# The multiplications that compiling should save.
_WORTH_COMPILING = 3e9
# The tables of a row serve a whole batch.
_BATCH = 1000
_WORTH_KEEPING = 2**23


def grouping_pays(hypothesis: Hypothesis, classes: Ints, permutations: int) -> bool:
    """Tell whether the hypothesis is a lone factor, with these classes for its levels, in a large job."""
    levels = hypothesis.df + 1
    lone = hypothesis.nuisance.shape[1] == 1 and classes.max() + 1 == levels
    work = hypothesis.df * len(classes) ** 2 * permutations
    return bool(lone and work > _WORTH_COMPILING and can_compile())


def grouped(classes: Ints) -> tuple[Scheme, Statistic]:
    """Give a scheme whose resamples are the permuted labels themselves, and the pseudo-F of those."""
    labels = classes.astype(np.min_scalar_type(classes.max()))
    scheme = Scheme(
        dekker.SCHEME.name, lambda _: labels[:, None], lambda _, orders: labels[orders], _BATCH
    )
    return scheme, Statistic({"pseudo-f": functools.partial(_scorer, classes, [])})


def _scorer(classes: Ints, last: list[np.ndarray], setting: Setting, gower: Gower) -> Scorer:
    """`last` keeps a batch and its columns for the next scorer, if they are small."""
    sizes = np.bincount(classes)
    rows = setting.hypothesis.tested[np.unique(classes, return_index=True)[1]].T

    def score(batch: np.ndarray) -> Floats:
        if not gower.strips and len(rows) * batch.size <= _WORTH_KEEPING:
            if not last or last[0] is not batch:
                last[:] = batch, rows.take(batch, axis=1)
            return quadratic_forms(gower, last[1]).sum(axis=0)
        if not gower.strips:
            return np.sum([quadratic_forms(gower, row[batch]) for row in rows], axis=0)
        from ...kernels.group_sums import group_sums

        sums = group_sums(batch, 2 / sizes)
        # As many threads as the matrix product would have had. The widest strips go first.
        parts = in_threads(
            lambda item: sums(item[1], item[0].start), gower.strips[::-1], blas_limit()
        )
        return np.sum(list(parts), axis=0)

    return replace(pseudo_f_scorer(setting, gower), score=score)
