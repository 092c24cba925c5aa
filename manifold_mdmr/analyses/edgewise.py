"""Test each connection of some symmetric matrices."""

import numpy as np
import pandas as pd
from scipy import stats

from .._runtime import progress_bar
from .._types import Floats
from ..inference.anova import effect_size
from ..inference.gower import Factored, centred
from ..inference.multiplicity import holm, step_down
from ..inference.resampling import Plan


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
        for k in tested:
            gower = Factored(centred(values[:, k, None] / np.abs(values[:, k]).max()))
            outcome = plan.run(gower, False)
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
