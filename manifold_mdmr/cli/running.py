"""Run a command, and write its findings in the formats asked for."""

import secrets
import textwrap
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from .._files import check_writable, writing
from ..io.distance_file import distances_as_csv
from ..io.output import as_csv, as_json, provenance
from . import commands
from .commands import Findings, Options
from .report import html_report


def run(options: Options, notes: list[str], tell: Callable[[str], None]) -> str:
    """Give the text for standard output. `tell` shows a note at once, and adds it to `notes`."""
    if options["command"] == "demo":
        return commands.demo()
    targets = [options[name] for name in ("output", "report") if options.get(name)]
    if len({check_writable(path, options["overwrite"]).resolve() for path in targets}) < len(
        targets
    ):
        raise ValueError("--output and --report name the same file. Give each its own.")
    suffix = Path(options["output"] or "").suffix.lower()[1:]
    usual = "csv" if options["command"] == "distances" else "table"
    options["format"] = options["format"] or (suffix if suffix in ("csv", "json") else usual)
    if options.get("seed", 0) is None:
        options["seed"] = secrets.randbelow(10**9)
    if options.get("seed", 0) < 0:
        raise ValueError(f"--seed must be at least 0; got {options['seed']}.")
    findings = getattr(commands, options["command"])(options)
    if findings is None:
        return ""
    for note in findings.notes:
        tell(note)
    if options["format"] == "csv" and "seed" in options:
        tell(f"The seed is {options['seed']}.")
        notes.pop()

    recorded = options["format"] == "json" or options.get("report")
    record = provenance(options, findings.study.files) if recorded else {}
    text = _text(findings, options, notes, record)
    if options.get("report"):
        _write(options["report"], _report(findings, notes, record), options)
    if options["output"]:
        _write(options["output"], text, options)
    return "" if options["output"] else text


def _write(path: str, text: str, options: Options) -> None:
    with writing(Path(path), overwrite=options["overwrite"]) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def _text(findings: Findings, options: Options, notes: list[str], record: Options) -> str:
    table, format = findings.table, options["format"]
    is_matrix = options["command"] == "distances"
    indexed = is_matrix or not isinstance(table.index, pd.RangeIndex)
    if format == "csv":
        return (
            distances_as_csv(table.to_numpy(), table.index)
            if is_matrix
            else as_csv(table, index=indexed)
        )
    if format == "json":
        body: Options = {"table": table.reset_index() if indexed and not is_matrix else table}
        if is_matrix:
            body = {"ids": table.index.tolist(), "distances": table.to_numpy().tolist()}
        matching = {"matching": findings.study.matching or None}
        return as_json(body | findings.details | matching | {"notes": notes} | record)
    rows = [row.rstrip() for row in findings.shown.to_string(index=indexed).splitlines()]
    lines = [textwrap.fill(line, 88, subsequent_indent="  ") for line in findings.lines]
    return "\n".join([findings.title, "", *rows, "", *lines]).rstrip() + "\n"


def _report(findings: Findings, notes: list[str], record: Options) -> str:
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    figures = list(findings.figures())
    methods = f"{findings.study.description} {findings.methods}".strip()
    page = html_report(
        findings.title, findings.shown, findings.lines, list(notes), figures, methods, record
    )
    for figure, _ in figures:
        pyplot.close(figure)
    return page
