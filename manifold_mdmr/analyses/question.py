"""One term of a design, planned once and ready for any number of responses."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._messages import some, suggestion
from ..design.hypotheses import Hypothesis, testable, whole_model
from ..design.terms import MODEL, Design
from ..inference.plans import Method, plan
from ..inference.resampling import Plan
from .response import Response

_OF_METHOD = [field.name for field in dataclasses.fields(Method)]
_OF_DESIGN = ["missing", "blocks", "clusters"]


@dataclass(frozen=True, eq=False)
class Question:
    """A design, the hypothesis for one of its terms, and what the user must know of them."""

    design: Design
    hypothesis: Hypothesis
    method: Method
    notes: tuple[str, ...]

    @property
    def is_plain(self) -> bool:
        """Whether this is Dekker's test, with free permutations."""
        default = Method(self.method.tests, self.method.permutations)
        return (
            self.method == default and self.design.blocks is None and self.design.clusters is None
        )

    def plan(self, seed: int) -> Plan:
        """Plan the test, refusing one that can give no p-value."""
        planned = plan(self.hypothesis, self.design, self.method, seed)
        if not planned.smallest_p <= 1:
            raise ValueError(" ".join(planned.notes))
        return planned


def split_options(options: Mapping[str, Any]) -> tuple[Method, dict[str, Any]]:
    """Sort `mdmr`'s options into how to test and how to build the design."""
    for name in options:
        if name not in _OF_METHOD + _OF_DESIGN:
            raise TypeError(
                f"There is no option {name!r}. {suggestion(name, _OF_METHOD + _OF_DESIGN)}"
            )
    method = Method(**{name: options[name] for name in _OF_METHOD if name in options})
    return method, {name: options[name] for name in _OF_DESIGN if name in options}


def ask(
    response: Response,
    design: Any,
    data: Any,
    term: str | None,
    options: Mapping[str, Any],
) -> Question:
    """Pose the question of one term, which may go unnamed if it is the only one."""
    method, of_design = split_options(options)
    model = response.design(design, data, **of_design)
    if term is None and len(model.terms) > 1:
        raise ValueError(f"Say which term to test with term=: {some(t.name for t in model.terms)}.")
    notes: list[str] = []
    hypothesis = whole_model(model)
    if term != MODEL:
        chosen = model.terms[0] if term is None else model.term(term)
        hypothesis, notes = testable(model, chosen, method.tests, hypothesis)
    return Question(model, hypothesis, method, (*model.notes, *notes))
