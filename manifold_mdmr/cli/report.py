"""One HTML file that needs nothing else: no script, no link, and its figures inside it."""

import base64
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from ..io.formats.result_file import versions
from .arguments import Arguments

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

#: A figure and its caption.
Picture: TypeAlias = tuple["Figure | SubFigure", str]


@dataclass(frozen=True, eq=False)
class Section:
    """A heading, a paragraph, and perhaps a table of text. One without column names is a list."""

    title: str
    text: str
    table: pd.DataFrame | None = None


_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2127; background: white;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin: 2rem 0 .5rem; color: #005a8c }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .25rem .8rem; text-align: right; border-bottom: 1px solid #d5d9de }
tbody th, .record td, .list td { text-align: left } .record { font-size: .85rem; margin: .5rem 0 }
.record td { overflow-wrap: anywhere }
.note { background: #fff6e0; border-left: 4px solid #e69f00; padding: .5rem .8rem }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr));
           gap: 1.5rem; align-items: end }
figure { margin: 0; break-inside: avoid } img { max-width: 100% }
figcaption { font-size: .9rem; color: #4a535e } summary { cursor: pointer }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def html_report(
    title: str,
    table: pd.DataFrame,
    lines: Iterable[str],
    notes: Iterable[str],
    sections: Iterable[Section],
    figures: Iterable[Picture],
    methods: str,
    options: Arguments,
    inputs: dict[str, str],
) -> str:
    """Lay out a formatted table, further sections, figures, the options and the inputs' checksums."""
    warnings = "".join(f'<p class="note">{escape(note)}</p>' for note in notes)
    pictures = "".join(_figure(*each) for each in figures)
    indexed = not isinstance(table.index, pd.RangeIndex)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title><style>{_STYLE}</style></head><body>
<h1>{escape(title)}</h1>
<div class="scroll">{table.to_html(escape=True, border=0, index=indexed)}</div>
<p>{"<br>".join(map(escape, lines))}</p>
<h2>Warnings</h2>{warnings or "<p>None.</p>"}
{"".join(map(_section, sections))}
{"<h2>Figures</h2>" * bool(pictures)}<div class="figures">{pictures}</div>
<h2>Methods, to adapt</h2><p>{escape(methods)}</p>
<h2>Record</h2>
{_record("Arguments and seed", options.among(vars(options)))}
{_record("Versions", versions())}
{_record(f"SHA-256 of the {len(inputs)} input file{'s' * (len(inputs) > 1)}", inputs)}
</body></html>
"""


def _section(section: Section) -> str:
    table, shown = section.table, ""
    if table is not None and len(table):
        named = any(table.columns)
        cells = table.to_html(
            escape=True, border=0, header=named, classes=None if named else "list"
        )
        shown = f'<div class="scroll">{cells}</div>'
    return f"<h2>{escape(section.title)}</h2><p>{escape(section.text)}</p>{shown}"


def _figure(part: "Figure | SubFigure", caption: str) -> str:
    from matplotlib import pyplot

    figure, picture = part.figure, io.BytesIO()
    figure.savefig(picture, format="png", dpi=150, metadata={"Software": None})
    pyplot.close(figure)
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return (
        f'<figure><img src="{source}" alt="{escape(caption)}" width="{100 * figure.get_figwidth():.0f}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def _record(title: str, entries: Mapping[str, object]) -> str:
    rows = "".join(
        f"<tr><td>{escape(name)}</td><td>{escape(str(value))}</td></tr>"
        for name, value in entries.items()
    )
    return f'<details><summary>{title}</summary><table class="record">{rows}</table></details>'
