"""A response in any of its forms, with its ids, on its way to distances."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._runtime import blas_threads, check_n_jobs, count_cores
from .._types import Ints
from ..design.hypotheses import Hypothesis
from ..design.matching import Roster, check_ids
from ..design.terms import Design, build_design
from ..geometry.culprits import naming
from ..geometry.embedding import Embedding
from ..geometry.job import Job, current_job, running
from ..geometry.matrix import as_square, check_distance_matrix
from ..geometry.measure import is_precomputed, measure, measure_or_embed, require_squares
from ..geometry.points import as_points
from ..geometry.resolve import name_of
from ..inference.diagnostics import depends_on
from ..inference.gower import Measured, factored


@dataclass(frozen=True, eq=False)
class Response:
    """Points or a square matrix, with the samples' roster and any table that came along."""

    values: Any
    roster: Roster
    participants: pd.DataFrame | None = None
    regions: Any = None
    #: The labels that the response came with, whatever ids were given.
    own_labels: pd.Index | None = None

    def design(self, design: Any, data: Any, **options: Any) -> Design:
        """Match a design to these samples. A cohort's participants are the default data."""
        return build_design(
            design, self.participants if data is None else data, self.roster, **options
        )

    def review_frames(self, design: Design, hypothesis: Hypothesis) -> list[str]:
        """Say so if a cohort's scans differ in length with a term, and the design ignores that."""
        if (
            self.participants is None
            or "frames" not in self.participants
            or "frames" in design.data
        ):
            return []
        frames = pd.to_numeric(self.participants["frames"].iloc[design.kept], errors="coerce")
        noise = 1 / frames.where(frames > 0).astype(float)
        noise = noise.fillna(noise.mean()).fillna(0).to_numpy()
        if not depends_on(noise, hypothesis.tested, hypothesis.nuisance):
            return []
        return [
            f"The number of frames depends on {hypothesis.name!r}. Shorter scans give noisier and shifted "
            "matrices, which looks like an effect. Add 1 / frames as a covariate, written I(1 / frames), "
            "and use robust=True."
        ]

    def _is_everyone(self, kept: Ints) -> bool:
        return np.array_equal(kept, np.arange(self.roster.count))

    def points(self, kept: Ints) -> Any:
        """Give some of the points."""
        if self._is_everyone(kept):
            return self.values
        if isinstance(self.values, np.ndarray):
            return self.values[kept]
        return [self.values[k] for k in kept.tolist()]

    def distances(
        self,
        geometry: Any,
        kept: Ints,
        *,
        n_jobs: int,
        progress: bool | None,
        squares: float = 2.1,
        route: Callable[[Any, Any, float], Any] = measure,
    ) -> tuple[Any, list[str]]:
        """Compute the distances among some samples, and say what the user must know of them.

        The caller will hold `squares` N × N matrices.
        """
        outer = current_job()  # A user's own distance may call us from within one of its tiles.
        job = Job(check_n_jobs(n_jobs), progress, outer.repeated, outer.screening)
        with (
            running(job),
            naming(self.roster.labels[kept], self.regions),
            blas_threads(count_cores(job.n_jobs)),
        ):
            if not is_precomputed(geometry):
                return route(self.points(kept), geometry, squares), job.notes
            require_squares(len(kept), squares)
            return check_distance_matrix(self.values, None if self._is_everyone(kept) else kept), []

    def measured(self, geometry: Any, kept: Ints, **running: Any) -> tuple[Measured, list[str]]:
        """Give just what a test needs: coordinates where those are smaller, or else the distances."""
        found, notes = self.distances(
            geometry, kept, squares=1.1, route=measure_or_embed, **running
        )
        return factored(found.coordinates) if isinstance(found, Embedding) else found, notes


def read_response(response: Any, geometry: Any, ids: Any = None) -> Response:
    """Find a response's samples and their ids. A study or a cohort is known by its attributes."""
    name_of(geometry)
    own, participants = None, None
    if hasattr(response, "points") and hasattr(response, "participants"):
        if (response.kind == "distances") != is_precomputed(geometry):
            raise ValueError(
                f"This study was read as {response.kind}. kind='distances' and geometry='precomputed' "
                "go together."
            )
        participants = response.participants
        values, own = response.points, participants.index
        values = as_square(values)[0] if is_precomputed(geometry) else as_points(values)
    elif hasattr(response, "matrices") and hasattr(response, "participants"):
        if is_precomputed(geometry):
            raise ValueError(
                "A cohort holds points, not distances. Use a geometry such as 'spd-affine'."
            )
        participants = response.participants
        values, own = response.matrices, participants.index
    elif is_precomputed(geometry):
        values, own = as_square(response)
    elif hasattr(response, "redundant_form"):
        raise ValueError("This response is a distance matrix. Use geometry='precomputed'.")
    else:
        values = as_points(response, ragged=True)
        own = response.index if isinstance(response, pd.DataFrame | pd.Series) else None

    count = len(values)
    last_axis = values.shape[-1] if isinstance(values, np.ndarray) else None
    numbered = own is not None and own.name is None and own.equals(pd.RangeIndex(count))
    own = None if numbered else own
    if ids is not None:
        ids = check_ids(ids, count, last_axis)
        if own is not None and not own.equals(ids) and set(own) == set(ids):
            raise ValueError("ids lists the response's own labels in another order. Leave ids out.")
        participants = None if participants is None else participants.set_axis(ids, axis=0)
    elif own is not None:
        ids = check_ids(own, count)
    regions = None if participants is None else getattr(response, "regions", None)
    names = None if regions is None else regions["region"].tolist()
    return Response(values, Roster(count, ids, last_axis, numbered), participants, names, own)
