"""What every reader is told, and what it leaves behind."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._messages import check_choice, size_text

MAX_BYTES = 4 * 10**9
#: A table of text takes about this many times its size while it is read.
TEXT_COST = 16
MISSING_VALUES = ("n/a", "N/A", "NA", "NaN", "nan", "NAN", "#N/A", "<NA>")


@dataclass(frozen=True)
class Reading:
    """The options of `read_study`, and the notes and files that have gathered so far."""

    kind: str = "auto"
    id_column: str | None = None
    columns: tuple[str, ...] | None = None
    variable: str | None = None
    sample_axis: str | None = None
    frames: str | None = None
    estimator: str = "pearson"
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    missing_values: tuple[str, ...] = MISSING_VALUES
    max_bytes: float = MAX_BYTES
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ["auto", "points", "distances"])
        for name, choices in [
            ("sample_axis", ["first", "last"]),
            ("frames", ["rows", "columns"]),
            ("decimal", [".", ","]),
        ]:
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)

    def check_size(self, size: float, cost: int = 1, what: str = "its data") -> None:
        """Refuse data that would take more memory than the limit."""
        if size * cost > self.max_bytes:
            raise ValueError(
                f"{what} would take at least {size_text(size * cost)} of memory, and the limit is "
                f"{size_text(self.max_bytes)}. If the input is what you meant, raise max_bytes=."
            )

    @contextlib.contextmanager
    def opening(self, path: Path) -> Iterator[None]:
        """Record a file, and put its name on the errors and the notes that come of it."""
        if not path.is_file():
            problem = "is not an ordinary file" if path.exists() else "does not exist"
            raise FileNotFoundError(f"{path} {problem}. Check the path.")
        if path not in self.files:
            self.files.append(path)
        before = len(self.notes)
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error.__cause__
        self.notes[before:] = [f"{path.name}: {note}" for note in self.notes[before:]]


@dataclass(frozen=True, eq=False)
class Samples:
    """A response, as its files give it."""

    values: Any
    ids: list[str] | None = None
    regions: Any = None
    #: Whatever else the files say of each sample.
    variables: pd.DataFrame | None = None
    #: Shorter forms of the ids, to try if the participants do not have the ids themselves.
    aliases: list[str] | None = None
    description: str = ""


def as_tuple(names: Any) -> Any:
    """Let one name stand for a list of one."""
    return (names,) if isinstance(names, str) else None if names is None else tuple(names)
