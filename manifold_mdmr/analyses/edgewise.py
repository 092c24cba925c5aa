"""Test each connection of some symmetric matrices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from .._runtime import progress_bar
from .._types import Floats
from ..inference.anova import effect_size
from ..inference.gower import Factored, Gower, centred
from ..inference.multiplicity import holm, step_down
from ..inference.resampling import Outcome, Plan

_AT_ONCE = 256


@dataclass(eq=False)
class _Columns:
    """Several responses of one dimension, whose products with a batch are found in one go."""

    values: Floats
    rows: Floats | None = None
    squares: Floats | None = None

    def forms(self, rows: Floats) -> Floats:
        """Give a row of (v·y)² for each response y."""
        # The last batch is still held, so no other can have its address.
        same = self.rows is not None and rows.__array_interface__ == self.rows.__array_interface__
        if self.squares is None or not same:
            self.rows, self.squares = rows, np.square(self.values.T @ rows.T)
        return self.squares


@dataclass(frozen=True, eq=False)
class _Column(Factored):
    among: _Columns
    place: int

    def forms(self, rows: Floats) -> Floats:
        return super().forms(rows) if len(rows) < 32 else self.among.forms(rows)[self.place].copy()


def _tests(values: Floats, plan: Plan) -> Iterator[tuple[Gower, Outcome]]:
    """Test each column."""
    for start in range(0, values.shape[1], _AT_ONCE):
        some = values[:, start : start + _AT_ONCE]
        scaled = centred(some / np.abs(some).max(axis=0))
        own = np.ascontiguousarray(scaled.T)[:, :, None]
        if plan.together is None:
            yield from ((gower, plan.run(gower, False)) for gower in map(Factored, own))
            continue
        shared = _Columns(scaled)
        gowers = [_Column(column, shared, k) for k, column in enumerate(own)]
        yield from zip(gowers, plan.together(gowers), strict=True)


def connection_table(
    matrices: Floats, change: Floats, names: list, plan: Plan, progress: bool | None
) -> pd.DataFrame:
    """Test every entry above the diagonal, adjusting by the step-down maximum statistic.

    Minimum p would need far more permutations than there are entries. The statistics are comparable
    without it, since every entry has the same design and one dimension. With random effects they are
    not, and the adjustment is Holm's.
    """
    i, j = np.triu_indices(matrices.shape[1], 1)
    values = matrices[:, i, j]
    # A connection that is the same in everyone, but for rounding, has no test.
    tested = np.flatnonzero(np.ptp(values, axis=0) > 1e-12 * np.abs(values).max(axis=0))
    f, p, statistic, adjusted = np.full((4, len(i)), np.nan)
    nulls = []
    with progress_bar(progress, len(tested), "Connections", "connection") as bar:
        for k, (gower, outcome) in zip(tested, _tests(values[:, tested], plan), strict=True):
            if "den_df" in outcome.columns:
                # Each connection has df of its own, and in one dimension the tail is known.
                f[k] = outcome.statistic
                p[k] = stats.f.sf(f[k], plan.hypothesis.df, outcome.columns["den_df"])
                bar.update()
                continue
            f[k], p[k], statistic[k] = (
                effect_size(gower, plan.hypothesis)["F"],
                outcome.p,
                outcome.statistic,
            )
            added = [outcome.statistic] if len(outcome.reference_p) > len(outcome.null) else []
            nulls.append(-np.append(added, outcome.null).astype(np.float32))
            bar.update()
    if nulls and len(nulls[0]):
        bars = np.nan_to_num(-statistic[tested], nan=np.inf, posinf=np.inf, neginf=-1e30)
        found = step_down(bars + 1e-6 * np.abs(bars), np.nan_to_num(nulls, nan=0, neginf=-1e31))
        adjusted[tested] = np.maximum(found, p[tested])
    else:
        adjusted = holm(p)
    regions = np.array(names, dtype=object)
    columns = {"change": change[i, j], "F": f, "p": p, "p_adjusted": adjusted}
    table = pd.DataFrame({"region_1": regions[i], "region_2": regions[j], **columns})
    return table.sort_values(["p_adjusted", "F"], ascending=[True, False], ignore_index=True)
