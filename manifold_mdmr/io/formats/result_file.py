"""Results as CSV and JSON, with a record of how they were made."""

import csv
import hashlib
import importlib.metadata
import io
import json
import platform
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ... import __version__

FORMAT = "manifold-mdmr result"
VERSION = 1

_LIBRARIES = ["geomstats", "numpy", "scipy", "pandas", "formulaic", "llvmlite"]


def _as_text(value: object) -> object:
    """Keep a spreadsheet from taking a label for a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def csv_line(cells: Iterable[object], delimiter: str) -> str:
    """Write one row, with its text safe to open in a spreadsheet."""
    writer = csv.writer(line := io.StringIO(), delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(_as_text, cells))
    return line.getvalue()


def as_csv(table: pd.DataFrame, *, index: bool = True) -> str:
    """Write a table with every digit, and with its text safe to open in a spreadsheet."""
    safe = table.rename(index=_as_text, columns=_as_text)
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = safe[name].map(_as_text)
    return safe.to_csv(index=index, lineterminator="\n")


def versions() -> dict[str, str]:
    """Give the versions of the software that the numbers depend on."""
    own = {"manifold-mdmr": __version__, "python": platform.python_version()}
    return own | {name: importlib.metadata.version(name) for name in _LIBRARIES}


def checksums(files: Iterable[Path]) -> dict[str, str]:
    """Give each file's SHA-256."""
    return {str(path): _checksum(path) for path in files}


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def as_json(fields: dict[str, object]) -> str:
    """Write strict JSON, in which NaN is null and an infinite F is the text "inf"."""
    record = {"format": FORMAT, "version": VERSION} | fields
    return json.dumps(_plain(record), indent=2, allow_nan=False) + "\n"


def _plain(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not abs(value) < float("inf"):
        return None if pd.isna(value) else str(value)
    return value
