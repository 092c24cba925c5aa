"""How a term is adjusted for the others on a curved space: linearly with an alarm, or along geodesics."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ..._runtime import Noted, blas_threads
from ..._types import Floats, Ints, Points
from ...distances.all_pairs import is_flat
from ...geometry.errors import naming
from ...geometry.record import PRECOMPUTED, Geometry
from ...inference.anova import effect_size
from ...inference.curvature import curvature_could_explain, is_bent
from ...inference.diagnostics import spread_matters
from ...inference.gower import Factored, Full, Gower, Measured, centred
from ...inference.resampling import Outcome, Plan
from ...options import Options
from ...tangent.checked import needing_maps
from ...tangent.residuals import geodesic_residuals
from ...tangent.space import TangentSpace, tangent_space
from .response import Response


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Some samples of one response, and whether they are adjusted along geodesics."""

    response: Response
    kept: Ints
    geodesic: bool
    #: The test is meant to set differences in spread aside.
    robust: bool

    @classmethod
    def of(cls, response: Response, kept: Ints, options: Options) -> "Adjustment":
        """Refuse a geometry that cannot do as asked. In a flat one, the two ways are the same."""
        geodesic = options.adjust == "geodesic" and not is_flat(response.geometry)
        if geodesic and response.geometry is PRECOMPUTED:
            raise ValueError(
                "adjust='geodesic' needs the points and their geometry, and not only their distances."
            )
        if geodesic:
            with needing_maps(response.geometry):
                pass
        return cls(response, kept, geodesic, options.robust)

    @functools.cached_property
    def _start(self) -> tuple[Points, Noted[TangentSpace]]:
        sample, _ = self.response.sample(self.kept)
        with naming(self.response.roster.labels[self.kept]):
            return _stacked(sample.geometry, sample.points), tangent_space(
                sample.geometry, sample.points
            )

    def residuals(self, basis: Floats) -> Noted[TangentSpace]:
        """Regress on an orthonormal basis that begins with the intercept."""
        with blas_threads(1):
            points, (space, notes) = self._start
            if basis.shape[1] == 1:
                return space, notes
            return geodesic_residuals(space, points, basis[:, 1:] * np.sqrt(len(basis)))

    def gower(self, basis: Floats) -> Noted[Gower]:
        """Give the Gower matrix of those residuals, which is flat."""
        space, notes = self.residuals(basis)
        rows = centred(space.coordinates())
        return Factored(rows) if 2 * rows.shape[1] < len(rows) else Full(rows @ rows.T), notes

    def __call__(self, plan: Plan) -> Plan:
        """Fit a plan to this response."""
        if not plan.smallest_p <= 1 or is_flat(self.response.geometry):
            return plan
        return self._along_geodesics(plan) if self.geodesic else self._with_alarm(plan)

    def _along_geodesics(self, plan: Plan) -> Plan:
        before = plan.hypothesis.before
        flat = functools.cache(lambda: self.gower(before))

        def run(gower: Gower, progress: bool | None) -> Outcome:
            (residuals, notes), sizes = flat(), {}
            outcome = plan.run(residuals, progress)
            if before.shape[1] > 1:  # The ordinary sizes hold the curvature.
                size = effect_size(residuals, plan.hypothesis)
                sizes = {"ss": size["ss"], "r2": size["ss"] / gower.trace(), "F": size["F"]}
            columns = sizes | {**outcome.columns}
            return replace(outcome, columns=columns, notes=(*notes, *outcome.notes))

        return replace(
            plan,
            run=run,
            rejects=lambda _, level, slack: plan.rejects(flat()[0], level, slack),
            review=lambda _: plan.review(flat()[0]),
            adjusted=(lambda: _measured(flat()[0])) if before.shape[1] > 1 else None,
        )

    def _with_alarm(self, plan: Plan) -> Plan:
        advice = "Use adjust='geodesic'."
        if self.response.geometry.maps is None:
            advice = (
                "Enter each covariate as a curve, such as poly(age, 3), or use adjust='geodesic' with the "
                "points and a geometry that has exp and log."
            )
        note = (
            f"Curvature alone could make {plan.hypothesis.name!r} significant: the other terms move the "
            f"points far, and a linear adjustment for them leaves the bend of the space behind. {advice}"
        )

        def run(gower: Gower, progress: bool | None) -> Outcome:
            outcome = plan.run(gower, progress)
            if not outcome.p <= 0.05:
                return outcome
            if curvature_could_explain(gower, plan.hypothesis):
                return replace(outcome, notes=(*outcome.notes, note))
            mixed = "den_df" in outcome.columns
            if not (self.robust or mixed) or self.response.geometry.maps is None:
                return outcome
            # Groups that fan out differ in spread, though their few residuals may not show it.
            if not (spread_matters(gower, plan.hypothesis) or (mixed and is_bent(gower))):
                return outcome
            return replace(outcome, notes=(*outcome.notes, *self._on_spread(plan, gower)))

        return replace(plan, run=run)

    def _on_spread(self, plan: Plan, gower: Gower) -> list[str]:
        """Repeat a robust or mixed test in the tangent space, where spread does not pass for location."""
        try:
            p = self._along_geodesics(plan).run(gower, False).p
        except ValueError:  # The maps fail on these points, so there is no second opinion.
            return []
        note = (
            f"Curvature alone could make {plan.hypothesis.name!r} significant: it turns a difference in "
            "spread into an apparent one in location. Use "
            f"adjust='geodesic', which gives p = {p:.2g}."
        )
        return [note] if p > 0.05 else []


def _measured(gower: Gower) -> Measured:
    """Give a flat Gower matrix the form that a result keeps."""
    if isinstance(gower, Factored):
        return Measured(gower.coordinates, are_coordinates=True)
    squares = gower.diagonal()[:, None] + gower.diagonal() - 2 * gower.in_full()
    return Measured(np.sqrt(np.maximum(squares, 0)))


def _stacked(geometry: Geometry, points: Points) -> Points:
    """Give points that are objects as the arrays that the maps take."""
    stack = geometry.maps and geometry.maps.stacked
    return stack(points)[0] if points.dtype == object and stack else points
