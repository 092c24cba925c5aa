"""Do groups differ in spread?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._calls import explaining_options
from .._messages import check_choice, some
from .._runtime import Job
from .._types import Seed, Table
from ..design.predictors import Groups
from ..geometry.resolve import GeometryLike
from ..inference.anova import effect_size
from ..inference.centres import distances_to_centres
from ..inference.gower import Factored, centred, gower_matrix
from ..inference.plans import draw_seed
from ..options import Options
from .common.response import read_response
from .common.summary import Result, announce
from .common.tested_term import choose_term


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


@explaining_options
def dispersion_test(
    response: object,
    groups: object,
    data: Table = None,
    *,
    geometry: GeometryLike,
    center: str = "median",
    bias_adjust: bool = True,
    ids: object = None,
    rng: Seed = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    **options: object,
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
    ids, rng, n_jobs, progress
        As for `mdmr`.
    **options
        Any other option of `mdmr` but ``robust`` and ``statistic``, such as ``permutations`` or ``blocks``.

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
    if (chosen := Options.of(options)).robust:
        raise ValueError(
            "robust=True sets differences in spread aside, and those are what this tests. Leave it out."
        )
    chosen.check_one_dimensional("a sample's distance to its centre")
    tested = choose_term(samples, Groups(groups), data, None, chosen)
    design, hypothesis, planned = tested.design, tested.hypothesis, tested.plan(seed)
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
        notes=announce([*notes, *tested.notes, *planned.notes], design),
        center=center,
        _samples=frame,
    )
