"""Test every term of a design, and write up the result."""

from dataclasses import dataclass

import numpy as np

from ..design.hypotheses import Hypothesis, testable, whole_model
from ..design.terms import MODEL, RESIDUAL, TOTAL, Design
from ..inference.anova import anova_table, explain
from ..inference.gower import Gower, Measured
from ..inference.plans import plan
from ..inference.resampling import Plan
from ..options import Options
from .response import Response
from .result import MDMRResult, TermTest


@dataclass(frozen=True, eq=False)
class Prepared:
    """All that needs no distances, so that a faulty design fails before the slow part starts."""

    design: Design
    options: Options
    hypotheses: list[Hypothesis]
    plans: list[Plan]
    notes: list[str]


def prepare(design: Design, options: Options, seed: int) -> Prepared:
    """Pose and plan the test of each term, and of the whole model."""
    whole = whole_model(design)
    posed = [testable(design, term, options.tests, whole) for term in design.terms]
    hypotheses = [*(hypothesis for hypothesis, _ in posed), whole]
    # A lone term is the whole model, which then needs no test of its own.
    plans = [
        plan(h, design, options, seed) for h in (hypotheses[:1] if len(posed) == 1 else hypotheses)
    ]
    notes = [*design.notes, *(note for _, found in posed for note in found)]
    return Prepared(design, options, hypotheses, plans, notes)


def fit(
    prepared: Prepared,
    response: Response,
    measured: Measured,
    notes: list[str],
    progress: bool | None,
) -> MDMRResult:
    """Run the plans on the distances. `notes` are those on the distances."""
    design, geometry = prepared.design, response.geometry.name
    notes = [*design.on_dropped, *notes, *prepared.notes]
    with measured.gower() as gower:
        tests, p = _run(prepared, response, gower, notes, progress)
        table = anova_table(gower, prepared.hypotheses, p)
    for name, size in table.iloc[: len(prepared.plans)].to_dict("index").items():
        notes += explain(name, size)
    mean_squares = table["ss"] / table["df"]
    adjusted_r2 = float(1 - mean_squares[RESIDUAL] / mean_squares[TOTAL])
    return MDMRResult(
        _table=table,
        _title=f"MDMR of {len(gower)} samples, geometry {geometry}",
        _lines=(
            f"{prepared.options.tests.capitalize()} tests. Adjusted R²: {adjusted_r2:.4f}.",
            *_how(tests),
        ),
        notes=tuple(dict.fromkeys(notes)),
        geometry=geometry,
        adjusted_r2=adjusted_r2,
        _measured=measured,
        _design=design,
        _tests=tests,
    )


def _run(
    prepared: Prepared, response: Response, gower: Gower, notes: list[str], progress: bool | None
) -> tuple[dict[str, TermTest], dict[str, float]]:
    """Give each term's test and p-value, adding to the notes."""
    design, tests, p = prepared.design, {}, {}
    for planned in prepared.plans:
        name, outcome = planned.hypothesis.name, planned.run(gower, progress)
        tests[name] = TermTest(
            planned.description, planned.smallest_p, outcome.statistic, outcome.null
        )
        p[name] = outcome.p
        if name != MODEL:
            notes += [
                *planned.notes,
                *planned.review(gower),
                *response.review_frames(design, planned.hypothesis),
            ]
        elif np.isnan(outcome.p):
            notes += planned.notes
    tests[MODEL], p[MODEL] = tests[name], p[name]
    return tests, p


def _how(tests: dict[str, TermTest]) -> list[str]:
    """Say how the p-values were obtained, once for all the terms that were treated alike."""
    terms: dict[str, list[str]] = {}
    for name, test in tests.items():
        floor = f"; smallest possible p {test.smallest_p:.2g}" if test.smallest_p > 1e-12 else ""
        terms.setdefault(f"{test.resampling}{floor}.", []).append(name)
    if len(terms) == 1:
        return [f"p: {how}" for how in terms]
    return [f"p for {', '.join(names)}: {how}" for how, names in terms.items()]
