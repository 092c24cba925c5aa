"""One term of a design, planned once and ready for any number of responses."""

from dataclasses import dataclass

from ..._messages import some
from ..._types import Table
from ...design.hypotheses import Hypothesis, testable, whole_model
from ...design.terms import MODEL, Design
from ...inference.plans import plan
from ...inference.resampling import Plan
from ...options import Options
from .response import Response


@dataclass(frozen=True, eq=False)
class TestedTerm:
    """A design, the hypothesis for one of its terms, and what the user must know of them."""

    design: Design
    hypothesis: Hypothesis
    options: Options
    notes: tuple[str, ...]

    @property
    def is_plain(self) -> bool:
        """Whether this is Dekker's test, with free permutations."""
        changed = self.options.changed().keys()
        return (
            changed <= {"missing", "tests", "permutations", "precision"} and not self.design.random
        )

    def plan(self, seed: int) -> Plan:
        """Plan the test, refusing one that can give no p-value."""
        planned = plan(self.hypothesis, self.design, self.options, seed)
        if not planned.smallest_p <= 1:
            raise ValueError(" ".join(planned.notes))
        return planned


def choose_term(
    response: Response, design: object, data: Table, term: str | None, options: Options
) -> TestedTerm:
    """Pose the question of one term, which may go unnamed if it is the only one."""
    model = response.design(design, data, options)
    if not model.terms:
        raise ValueError(
            "The formula has no fixed term to test. Add one, as in 'group + (1 | family)'."
        )
    if term is None and len(model.terms) > 1:
        raise ValueError(f"Say which term to test with term=: {some(t.name for t in model.terms)}.")
    notes: list[str] = []
    hypothesis = whole_model(model)
    if term != MODEL:
        chosen = model.terms[0] if term is None else model.term(term)
        hypothesis, notes = testable(model, chosen, options.tests, hypothesis)
    return TestedTerm(model, hypothesis, options, (*model.notes, *notes))
