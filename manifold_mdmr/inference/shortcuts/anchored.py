"""Permutations within blocks of a model that mostly describes the blocks, such as group + C(person).

Directions that are constant within blocks never move, so their sum of squares is found once. Only the
others are resampled, which gives the numbers of either scheme if the nuisance does not move either.
"""

import functools
from dataclasses import replace

import numpy as np

from ..._types import Floats
from ...design.exchangeability import Setting
from ...design.hypotheses import is_constant_within, new_directions
from ..anova import sum_of_squares
from ..gower import Gower, quadratic_forms
from ..schemes import Scheme, permuted
from ..statistics import Scorer, Statistic
from ..statistics.pseudo_f import pseudo_f_scorer

_FEWEST_SAVED = 8


def anchored(setting: Setting, scheme: Scheme) -> tuple[Scheme, Statistic] | None:
    """Give a scheme that moves only what can move, with its pseudo-F, if that saves work."""
    hypothesis, blocks = setting.hypothesis, setting.groups
    columns = scheme.moving(hypothesis).shape[1]
    if blocks.max() < _FEWEST_SAVED or columns <= _FEWEST_SAVED:
        return None
    if not is_constant_within(hypothesis.nuisance, blocks):
        return None
    within = hypothesis.tested - hypothesis.tested[np.unique(blocks, return_index=True)[1][blocks]]
    within = within.T[:, np.linalg.norm(within, axis=1) > 1e-12]
    moving = hypothesis.tested @ new_directions(within, within[:, :0])
    if columns - moving.shape[1] < _FEWEST_SAVED:
        return None
    fewer = Scheme(scheme.name, lambda _: moving, lambda _, orders: permuted(moving, orders))
    return fewer, Statistic({"pseudo-f": functools.partial(_scorer, moving)})


def _scorer(moving: Floats, setting: Setting, gower: Gower) -> Scorer:
    fixed = sum_of_squares(gower, setting.hypothesis.tested) - sum_of_squares(gower, moving)
    return replace(
        pseudo_f_scorer(setting, gower),
        score=lambda batch: fixed + quadratic_forms(gower, batch).sum(axis=1),
    )
