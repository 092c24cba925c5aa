"""Do groups differ in spread?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._messages import check_choice, some
from .._runtime import Job
from .._types import Seed
from ..design.predictors import Groups
from ..inference.anova import effect_size
from ..inference.centres import distances_to_centres
from ..inference.gower import Factored, centred, gower_matrix
from ..inference.plans import draw_seed
from ..options import Options
from .question import ask
from .response import read_response
from .summary import Result, announce


@dataclass(frozen=True, eq=False, repr=False)
class DispersionResult(Result):
    """The outcome of `dispersion_test`.

    Attributes
    ----------
    table : pandas.DataFrame
        One row, with ``df``, ``residual_df``, ``ss``, ``F`` and ``p``.
    center : str
        What the distances are measured to.
    notes : tuple of str
        Whatever must be known to read the table rightly.
    """

    center: str
    _samples: pd.DataFrame

    @property
    def samples(self) -> pd.DataFrame:
        """Each sample's ``group`` and the ``distance`` that was tested, indexed by id."""
        return self._samples.copy()


def dispersion_test(
    response: Any,
    groups: Any,
    data: Any = None,
    *,
    geometry: Any,
    center: str = "median",
    bias_adjust: bool = True,
    ids: Any = None,
    missing: str = "raise",
    permutations: int = 999,
    blocks: Any = None,
    clusters: Any = None,
    rng: Seed = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> DispersionResult:
    """Test whether groups differ in spread (PERMDISP).

    This is an analysis of variance of each sample's distance to its group's centre in principal
    coordinates, with a permutation p-value.

    Parameters
    ----------
    response, geometry
        As for `mdmr`.
    groups : str or array_like
        A column of `data`, or a label for each sample. Numbers are labels here.
    data : DataFrame or dict, optional
        The table. A cohort brings its participants.
    center : {"median", "centroid"}
        The spatial median resists outliers, but costs an eigendecomposition.
    bias_adjust : bool
        Multiply a group's distances by √(n / (n − 1)). A small group lies closer to its own centre, and
        in high dimensions that alone is significant. vegan's ``betadisper`` leaves this off by default.
    ids, missing, permutations, blocks, clusters, rng, n_jobs, progress
        As for `mdmr`.

    Returns
    -------
    DispersionResult

    Examples
    --------
    >>> import manifold_mdmr as mm
    >>> y = [-1, 0, 1, 2, -20, -10, 10, 20]
    >>> result = mm.dispersion_test(y, list("aaaabbbb"), geometry="euclidean")
    >>> result.table[["F", "p"]].round(3)
                F      p
    term
    group  23.287  0.029
    """
    check_choice("center", center, ["median", "centroid"])
    seed, samples = draw_seed(rng), read_response(response, geometry, ids)
    options = Options(missing=missing, permutations=permutations, blocks=blocks, clusters=clusters)
    question = ask(samples, Groups(groups), data, None, options)
    design, hypothesis, planned = question.design, question.hypothesis, question.plan(seed)
    labels = design.data.iloc[:, 0].astype("category")
    sizes, codes = labels.value_counts(sort=False), labels.cat.codes.to_numpy()
    if sizes.min() < 3:
        raise ValueError(
            f"A group needs 3 samples to show its spread, and {some(sizes.index[sizes < 3])} has fewer. "
            "Merge or leave out such groups."
        )

    squares = 6 if center == "median" else 3
    distances, notes = samples.distances(design.kept, Job(n_jobs, progress), squares)
    spread, negative = distances_to_centres(gower_matrix(distances), codes, center)
    if negative:
        notes.append(
            f"{negative} samples have a negative squared distance to their centre, because the distances "
            "are not Euclidean. They count as being at the centre."
        )
    if bias_adjust:
        spread *= np.sqrt(sizes / (sizes - 1)).to_numpy()[codes]
    if np.ptp(spread) <= 1e-7 * distances.max():
        raise ValueError(
            "Every sample is equally far from its group's centre, so there is nothing to test."
        )
    gower = Factored(centred(spread[:, None]))
    size = effect_size(gower, hypothesis)
    row = {
        "df": hypothesis.df,
        "residual_df": hypothesis.residual_df,
        "ss": size["ss"],
        "F": size["F"],
    }
    frame = pd.DataFrame({"group": labels, "distance": spread})
    means = frame.groupby("group", observed=True)["distance"].mean()
    corrected = "with" if bias_adjust else "without"
    return DispersionResult(
        _table=pd.DataFrame(
            [row | {"p": planned.run(gower, progress).p}], pd.Index([labels.name], name="term")
        ),
        _title=f"Dispersion of {len(spread)} samples, geometry {samples.geometry.name}",
        _lines=(
            f"Mean distance to the group's {center}, {corrected} the small-sample correction: "
            + ", ".join(f"{label} {mean:.4g}" for label, mean in means.items())
            + ".",
            f"p: {planned.description}.",
        ),
        notes=announce([*notes, *question.notes, *planned.notes], design),
        center=center,
        _samples=frame,
    )
