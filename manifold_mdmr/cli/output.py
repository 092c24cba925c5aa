"""Run a command, and write its findings in the formats asked for."""

import secrets
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from .._files import check_writable, writing
from ..io.formats.distance_file import distances_as_csv
from ..io.formats.result_file import as_csv, as_json, checksums, versions
from . import commands
from .arguments import Arguments
from .commands import Findings
from .geometries import catalogue
from .report import html_report


def run(options: Arguments, notes: list[str], tell: Callable[[str], None]) -> str:
    """Give the text for standard output. `tell` shows a note at once, and adds it to `notes`."""
    if options.command == "demo":
        return commands.demo()
    if options.command == "geometries":
        return catalogue()
    _settle(options)
    findings = getattr(commands, options.command)(options)
    if findings is None:
        return ""
    for note in findings.notes:
        tell(note)
    if options.format == "csv" and options.seed is not None:
        print(f"Note: The seed is {options.seed}.", file=sys.stderr)
    inputs = checksums(findings.study.files) if options.format == "json" or options.report else {}
    text = _text(findings, options, notes, inputs)
    if options.report:
        _write(options.report, _report(findings, options, notes, inputs), options)
    if options.output:
        _write(options.output, text, options)
    return "" if options.output else text


def _settle(options: Arguments) -> None:
    """Check the files to write before any work is done, and choose the format and the seed."""
    targets = [path for path in (options.output, options.report) if path]
    if len({check_writable(path, options.overwrite) for path in targets}) < len(targets):
        raise ValueError("--output and --report name the same file. Give each its own.")
    suffix = Path(options.output or "").suffix.lower()[1:]
    usual = "csv" if options.command == "distances" else "table"
    options.format = options.format or (suffix if suffix in ("csv", "json") else usual)
    if (options.formula or options.subjects) and options.seed is None:
        options.seed = secrets.randbelow(10**9)
    if (options.seed or 0) < 0:
        raise ValueError(f"--seed must be at least 0; got {options.seed}.")


def _write(path: str, text: str, options: Arguments) -> None:
    with writing(path, overwrite=options.overwrite) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def _text(findings: Findings, options: Arguments, notes: list[str], inputs: dict[str, str]) -> str:
    table, is_matrix = findings.table, options.command == "distances"
    indexed = is_matrix or not isinstance(table.index, pd.RangeIndex)
    if options.format == "csv" and is_matrix:
        return distances_as_csv(table.to_numpy(), table.index)
    if options.format == "csv":
        return as_csv(table, index=indexed)
    if options.format == "json":
        body = {"table": table.reset_index() if indexed and not is_matrix else table}
        if is_matrix:
            body = {"ids": table.index.tolist(), "distances": table.to_numpy().tolist()}
        record = {
            "description": findings.study.description or None,
            "matching": findings.study.matching or None,
            "notes": notes,
            "versions": versions(),
            "seed": options.seed,
            "options": vars(options),
            "inputs": [{"path": path, "sha256": digest} for path, digest in inputs.items()],
        }
        return as_json(body | findings.details | record)
    rows = [row.rstrip() for row in findings.shown.to_string(index=indexed).splitlines()]
    lines = [textwrap.fill(line, 88, subsequent_indent="  ") for line in findings.lines]
    return "\n".join([findings.title, "", *rows, "", *lines]).rstrip() + "\n"


def _report(
    findings: Findings, options: Arguments, notes: list[str], inputs: dict[str, str]
) -> str:
    import matplotlib

    matplotlib.use("Agg")
    methods = f"{findings.study.description} {findings.methods}".strip()
    # They may add to the notes.
    sections = list(findings.sections())
    return html_report(
        findings.title,
        findings.shown,
        findings.lines,
        list(notes),
        sections,
        findings.figures(),
        methods,
        options,
        inputs,
    )
