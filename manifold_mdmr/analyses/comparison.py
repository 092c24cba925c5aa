"""The same data under several geometries."""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import squareform
from scipy.stats import rankdata

from .._calls import explaining_options
from .._messages import about, quoted
from .._runtime import Job
from .._types import Seed, Table
from ..distances.twins import fingerprint, same_distances, same_objects
from ..geometry.resolve import Geometries, by_name, is_precomputed
from ..inference.gower import Measured, gower_matrix, negative_share
from ..inference.plans import draw_seed
from ..options import Options
from .common.familywise import Familywise, ScanResult
from .common.response import read_response
from .common.tested_term import choose_term


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonResult(ScanResult):
    """The outcome of `compare_geometries`.

    Its table also has the ``seconds`` that the distances took, and the ``negative_share`` of the Gower
    matrix's eigenvalues.
    """

    _agreement: pd.DataFrame

    @property
    def agreement(self) -> pd.DataFrame:
        """Spearman's correlation between the distances under each two geometries."""
        return self._agreement.copy()


@explaining_options
def compare_geometries(
    points: object,
    design: object,
    data: Table = None,
    *,
    geometries: Geometries,
    term: str | None = None,
    ids: object = None,
    rng: Seed = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    **options: object,
) -> ComparisonResult:
    """Test one term under several geometries, allowing for having tried them all.

    Parameters
    ----------
    points, design, data
        As for `mdmr`.
    geometries : list or dict
        Each as for `pairwise_distances`. A dict names them.
    term : str
        The term to test, or ``"(Model)"``. It can be left out if the design has no other.
    ids, rng, n_jobs, progress
        As for `mdmr`.
    **options
        Any other option of `mdmr`, such as ``permutations``, ``clusters`` or ``robust``.

    Returns
    -------
    ComparisonResult
        Report its `overall_p`, or a geometry's ``p_adjusted``: both stay valid for the best of those
        tried. R² and F describe each geometry's own distances, and do not rank the geometries.

    Examples
    --------
    >>> import manifold_mdmr as mm
    >>> cohort = mm.connectivity.load_example_cohort()
    >>> result = mm.compare_geometries(cohort, "group", geometries=["spd-affine", "upper-euclidean"], rng=0)
    >>> result.table[["r2", "F"]].round(4)
                         r2       F
    geometry
    spd-affine       0.0192  1.6417
    upper-euclidean  0.0203  1.7384
    """
    named, seed = by_name(geometries), draw_seed(rng)
    if any(map(is_precomputed, named.values())):
        raise ValueError(
            "To compare distance matrices that are already computed, pass them to scan."
        )
    response = read_response(points, next(iter(named.values())), ids)
    tested = choose_term(response, design, data, term, Options.of(options))
    family, ranks, prints = Familywise(tested, tested.plan(seed)), [], []
    for name, geometry in named.items():
        with about(f"In {quoted(name)}"):
            started = time.perf_counter()
            distances, notes = response.under(geometry).distances(
                tested.design.kept, Job(n_jobs, progress), 3 + len(named)
            )
            seconds, share = time.perf_counter() - started, negative_share(gower_matrix(distances))
            family.test(name, Measured(distances), notes, seconds=seconds, negative_share=share)
        ranks.append(rankdata(squareform(distances, checks=False)))
        prints.append(fingerprint(distances))

    with np.errstate(invalid="ignore"):
        agreement = pd.DataFrame(np.atleast_2d(np.corrcoef(ranks)), list(named), list(named))
    title = f"{tested.hypothesis.name} under {len(named)} geometries, {len(distances)} samples"
    notes = response.review_frames(tested.design, tested.hypothesis)
    fields = family.summary(
        "geometry", title, notes + same_objects(named) + same_distances(named, prints)
    )
    if len(named) > 1:
        between = squareform(agreement.to_numpy(), checks=False)
        fields["_lines"] += (
            f"Rank correlation between the distances: {between.min():.2f} to {between.max():.2f}.",
        )
    return ComparisonResult(**fields, _agreement=agreement)
