"""The paper's power study."""

import functools
import hashlib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._files import PathLike, as_path
from .._types import Floats, Seed
from ..geometry.resolve import Geometries
from ..power.analysis import estimate_power
from ..power.grid import cells_of
from ..power.replicates import Experiment
from .cohort import Cohort, Selection, as_cohort
from .simulation import Recipe, make_recipe

# Their checks ask no more than the simulator has made sure of.
_TAKE_ANY_CORRELATIONS = ("spd-affine", "upper-euclidean", "upper-correlation")


def _simulate(
    recipe: Recipe, *, b: int, m: float, r: float, rng: np.random.Generator
) -> tuple[Floats, np.ndarray]:
    return recipe.draw_quickly(b, m, r, rng), recipe.groups


def power_study(
    cohort: Cohort,
    *,
    b: int | Iterable[int] = (2, 3, 4),
    m: float | Iterable[float] = (-1.83, -0.55, 0, 0.55, 1.83),
    r: float | Iterable[float] = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1),
    s: float = 0.267,
    regions: Selection = "DMN",
    shape: str = "ar1",
    n_patients: int = 75,
    n_controls: int = 75,
    df: ArrayLike | None = None,
    replicates: int = 999,
    permutations: int = 999,
    geometries: Geometries = ("spd-affine", "upper-euclidean", "upper-correlation"),
    alpha: float = 0.05,
    baseline: str | None = None,
    checkpoint: PathLike | None = None,
    rng: Seed = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    **options: object,
) -> pd.DataFrame:
    """Estimate the power to find an implanted signal, for every combination of b, m and r.

    The defaults are the paper's whole study, which takes one to two hours on two cores.

    Parameters
    ----------
    cohort : Cohort
        The real matrices to simulate around.
    b, m, r : number or sequence of numbers
        The grid. See `simulate_study`.
    s, regions, shape, n_patients, n_controls, df
        As for `simulate_study`.
    replicates, permutations, geometries, alpha, baseline, checkpoint, rng, n_jobs, progress
        As for `manifold_mdmr.power_analysis`.
    **options
        Other options of the test, such as ``robust`` or ``pvalue``.

    Returns
    -------
    pandas.DataFrame
        The columns ``b``, ``m``, ``r``, ``geometry``, ``power``, ``low``, ``high`` and ``replicates``.

    Examples
    --------
    >>> from manifold_mdmr import connectivity as conn
    >>> conn.power_study(
    ...     conn.load_example_cohort(), b=4, m=-1.83, r=1, regions=range(4), n_patients=15,
    ...     n_controls=15, geometries="spd-affine", replicates=10, rng=0, n_jobs=1,
    ... ).round(2)
       b     m  r    geometry  power   low  high  replicates
    0  4 -1.83  1  spd-affine    1.0  0.69   1.0          10
    """
    cohort = as_cohort(cohort)
    recipe = make_recipe(cohort, s, regions, shape, n_patients, n_controls, df)
    cells = cells_of({"b": b, "m": m, "r": r})
    for cell in cells:
        recipe.check(**cell)
    source = {
        "cohort": hashlib.sha256(cohort.matrices.tobytes()).hexdigest(),
        "regions": recipe.regions.tolist(),
        "df": recipe.df.tolist(),
        "s": s,
        "shape": shape,
        "n_patients": n_patients,
        "n_controls": n_controls,
    }
    experiment = Experiment.of(
        functools.partial(_simulate, recipe),
        geometries,
        alpha,
        options | {"permutations": permutations},
    )
    experiment = replace(experiment, trusted=_TAKE_ANY_CORRELATIONS)
    path = None if checkpoint is None else as_path(checkpoint, "checkpoint")
    return estimate_power(
        experiment, cells, replicates, source, path, rng, n_jobs, progress, baseline
    )
