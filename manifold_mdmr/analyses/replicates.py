"""What a worker does in a power analysis: simulate some studies and test each."""

import dataclasses
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import check_level
from .._runtime import blas_threads
from ..geometry.job import Job, running
from ..geometry.resolve import by_name
from ..inference.plans import Method
from ..inference.resampling import Outcome
from ..inference.statistic import gower_matrix
from .checkpoint import Chunk
from .grid import Cell, key_of, stream
from .question import Question, ask, split_options
from .response import read_response


@dataclass(frozen=True, eq=False)
class Experiment:
    """How to simulate a study and test it."""

    simulate: Callable[..., Any]
    geometries: dict[str, Any]
    alpha: float
    options: dict[str, Any]
    design: Any = None
    term: str | None = None

    @classmethod
    def of(
        cls, simulate: Any, geometries: Any, alpha: float, options: dict[str, Any], **question: Any
    ) -> "Experiment":
        """Check what can be checked before any simulation."""
        if not callable(simulate):
            raise ValueError(f"simulate must be a function; got {simulate!r:.60}.")
        method = split_options(options)[0]
        if 1 / (method.permutations + 1) > check_level(alpha):
            raise ValueError(
                f"With {method.permutations} permutations no p-value can reach alpha = {alpha}. Use at "
                f"least {int(np.ceil(1 / alpha)) - 1}."
            )
        return cls(simulate, by_name(geometries), check_level(alpha), options, **question)

    def settings(self) -> dict[str, Any]:
        """Describe the test. Defaults are left out, so that a new option breaks no checkpoint."""
        defaults = dataclasses.asdict(Method()) | {"missing": "raise"}
        chosen = self.options | {"design": self.design, "term": self.term}
        changed = {
            name: value
            for name, value in chosen.items()
            if value is not None and not (name in defaults and value == defaults[name])
        }
        return changed | {"geometries": list(self.geometries), "alpha": self.alpha}


def run_chunk(experiment: Any, cell: Cell, index: int, replicates: range, seed: int) -> Chunk:
    """Run some replicates of one cell. The experiment may come pickled, as an array of bytes."""
    if isinstance(experiment, np.ndarray):
        experiment = pickle.loads(experiment.tobytes())
    # Freeing one large block makes glibc keep the later, smaller ones instead of mapping them anew.
    np.empty(2**21)
    key, level = key_of(cell), experiment.alpha * (1 + 1e-12)
    outcomes: list[list[Outcome]] = []
    notes: set[str] = set()
    questions: dict[Any, Question] = {}
    with blas_threads(1), running(Job(repeated=True)):
        for replicate in replicates:
            try:
                outcomes.append(
                    _replicate(
                        experiment, cell, stream(seed, key, replicate), level, questions, notes
                    )
                )
            except Exception as error:
                error.add_note(f"This happened in replicate {replicate} of the cell {cell}.")
                raise
    rejections = np.sum([[outcome.p <= level for outcome in row] for row in outcomes], axis=0)
    witness = [outcome.statistic for outcome in outcomes[0]]
    return Chunk(
        index, replicates.start, replicates.stop, rejections.tolist(), witness, sorted(notes)[:3]
    )


def _replicate(
    experiment: Experiment,
    cell: Cell,
    rng: np.random.Generator,
    level: float,
    questions: dict[Any, Question],
    notes: set[str],
) -> list[Outcome]:
    """Simulate one study, and test it under each geometry with the same permutations."""
    seed = int(rng.integers(2**63))
    points, design, data = _unpack(experiment.simulate(rng=rng, **cell), experiment.design)
    response = read_response(points, next(iter(experiment.geometries.values())))
    # Most simulators give the same design every time, and building it can cost more than the test.
    key = pickle.dumps((design, data, response.participants, response.roster))
    if key not in questions:
        questions[key] = ask(response, design, data, experiment.term, experiment.options)
    question = questions[key]
    planned = question.plan(seed)
    notes.update(question.notes, planned.notes)
    outcomes = []
    for geometry in experiment.geometries.values():
        distances, found = response.distances(
            geometry, question.design.kept, n_jobs=1, progress=False
        )
        outcomes.append(planned.run(gower_matrix(distances), False, stop_above=level))
        notes.update(found)
    return outcomes


def _unpack(study: Any, design: Any) -> tuple[Any, Any, Any]:
    parts = study if isinstance(study, tuple) else (study,)
    if design is None and len(parts) in (2, 3):
        return parts[0], parts[1], parts[2] if len(parts) == 3 else None
    if design is not None and len(parts) in (1, 2):
        return parts[0], design, parts[1] if len(parts) == 2 else None
    raise ValueError(
        "simulate must return (points, design) or (points, formula, data). When design= is given, it "
        "must return a cohort or (points, data)."
    )
