"""The settings of the computation in progress.

They travel in a context variable so that a fast path, ours or a user's, is just a function of a
metric and points, however deep inside a product or a pullback it is called.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field

SCREENING_ERROR = 1e-4


@dataclass(frozen=True)
class Job:
    """How to run, and what the user should be told afterwards."""

    n_jobs: int = 1
    progress: bool | None = False
    #: Many jobs like this one will follow, so compiling pays even if this one is small.
    repeated: bool = False
    #: Squared distances may be off by the share `SCREENING_ERROR`, where that is much faster.
    screening: bool = False
    #: If not 0, only the distances from points before this position to those from it on are wanted.
    split: int = 0
    #: Whether to average both directions of a metric's `dist`. None leaves that to a probe.
    both_ways: bool | None = None
    notes: list[str] = field(default_factory=list)


_current: ContextVar[Job] = ContextVar("job")


def current_job() -> Job:
    """Give the job in progress, or a quiet serial one."""
    return _current.get(Job())


def note(message: str) -> None:
    """Record something that the user has to hear, once."""
    notes = current_job().notes
    if message not in notes:
        notes.append(message)


@contextlib.contextmanager
def running(job: Job) -> Iterator[None]:
    """Make `job` the one in progress."""
    token = _current.set(job)
    try:
        yield
    finally:
        _current.reset(token)
