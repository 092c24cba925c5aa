"""What the estimates need of a result, checked."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._memory import require_memory
from ..._messages import some
from ...design.hypotheses import Hypothesis, hypothesis_for, residualise, standardised
from ...design.terms import Design
from ...inference.anova import sum_of_squares
from ...inference.estimates.matrices import Readable, readable
from ...inference.gower import Measured, centred
from ...options import Options


def adjusted_for(design: Design, hypothesis: Hypothesis) -> list[str]:
    """Name the terms that a hypothesis is adjusted for."""
    left = (residualise(standardised(term.columns), hypothesis.before) for term in design.terms)
    return [
        t.name for t, rest in zip(design.terms, left, strict=True) if np.linalg.norm(rest) < 1e-7
    ]


@dataclass(frozen=True, eq=False)
class Fitted:
    """A response, with the design and the options that it was tested under."""

    measured: Measured
    design: Design
    options: Options
    table: pd.DataFrame

    def gower(self) -> Readable:
        """Give the Gower matrix, which takes no room of its own."""
        return readable(self.measured)

    def hypotheses(self) -> list[Hypothesis]:
        """Pose each term's question, as the table does."""
        design = self.design
        if not design.terms:
            raise ValueError(
                "The formula has no fixed term. Its sizes are in .variance_components."
            )
        return [hypothesis_for(design, term, self.options.tests) for term in design.terms]

    def require_linear(self, hypotheses: list[Hypothesis], what: str) -> None:
        """Refuse terms whose row of the table did not come from the distances.

        Geodesic adjustment changes nothing in a flat geometry, or for a term with nothing before it.
        """
        if self.options.adjust != "geodesic":
            return
        gower = self.gower()
        bent = [
            h.name
            for h in hypotheses
            if abs(sum_of_squares(gower, h.tested) - self.table["ss"][h.name])
            > 1e-12 * gower.trace()
        ]
        if bent:
            raise ValueError(
                f"{what} cannot be computed for {some(bent)}: adjust='geodesic' tests a term on residuals "
                "that the result does not keep, and the distances alone would bring the curvature back. "
                "For a size on the manifold, use geodesic_effect with adjust='geodesic'."
            )

    def without(self, sample: int) -> "Fitted":
        """Leave out the sample at one position. The table stays that of all samples."""
        rest, values = np.delete(np.arange(len(self.design.kept)), sample), self.measured.values
        require_memory(2 * values.size, "A test without one sample", "Use fewer samples.")
        values = (
            centred(values[rest]) if self.measured.are_coordinates else values[np.ix_(rest, rest)]
        )
        return replace(
            self, measured=replace(self.measured, values=values), design=self.design.subset(rest)
        )
