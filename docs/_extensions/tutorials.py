"""Bring the notebooks into the manual, and show their figures as cards.

Sphinx reads only below docs/, so each build copies the notebooks to docs/notebooks, which git ignores.
Links are written to work in the repository, and are adjusted here. The comment <!-- cards --> becomes a
card for each tutorial on a page, and a card for each section in a notebook.
"""

import base64
import re
from pathlib import Path

import nbformat
from docutils.nodes import make_id

DOCS = Path(__file__).parents[1]
COPIES = DOCS / "notebooks"
CARDS = "<!-- cards -->"


def figures(notebook):
    """Yield each cell that has a figure, with the heading above it and the figure's bytes."""
    heading = ""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            heading = [heading, *re.findall(r"^## (.*)", cell.source, re.MULTILINE)][-1]
        for output in cell.get("outputs", []):
            if image := output.get("data", {}).get("image/png"):
                yield cell, heading, base64.b64decode(image)


def write(name, content):
    """Write one of the copies. An unchanged one keeps its date, so that it is not built again."""
    if not (path := COPIES / name).exists() or path.read_bytes() != content:
        path.write_bytes(content)


def card(title, link, name, image):
    """Save a figure, and give the card that shows it."""
    write(f"{name}.png", image)
    return f"```{{grid-item-card}} [{title}]({link})\n:img-top: /notebooks/{name}.png\n```"


def grid(cards):
    """Lay cards out in rows."""
    return "\n".join(
        ["````{grid} 2 2 3 3", ":gutter: 2", ":class-container: cards", *cards, "````"]
    )


def copy_notebooks(app):
    """Copy every notebook, and keep its card. That shows the cell tagged thumbnail, or the first figure."""
    COPIES.mkdir(exist_ok=True)
    originals = sorted((DOCS.parent / "notebooks").glob("*.ipynb"))
    for stale in {path.name for path in COPIES.glob("*.ipynb")} - {path.name for path in originals}:
        (COPIES / stale).unlink()
    cards = []
    for path in originals:
        notebook = nbformat.read(path, 4)
        found = list(figures(notebook))
        for cell in (cell for cell in notebook.cells if cell.cell_type == "markdown"):
            cell.source = cell.source.replace("](../docs/", "](../")
            if CARDS in cell.source:
                sections = ((title, make_id(title), image) for _, title, image in found)
                shown = [card(title, f"#{name}", name, image) for title, name, image in sections]
                cell.source = cell.source.replace(CARDS, grid(shown))
        write(path.name, nbformat.writes(notebook).encode())
        *_, image = max(found, key=lambda each: "thumbnail" in each[0].metadata.get("tags", []))
        title = notebook.cells[0].source.splitlines()[0].removeprefix("# ")
        cards.append(card(title, f"notebooks/{path.name}", path.stem, image))
    app.tutorial_cards = grid(cards)


def adjust_page(app, name, source):
    """Point a page's links at the copies."""
    if not name.startswith("notebooks/"):
        text = source[0].replace("](../notebooks/", "](notebooks/")
        source[0] = text.replace(CARDS, app.tutorial_cards)


def setup(app):
    """Register with Sphinx."""
    app.connect("builder-inited", copy_notebooks)
    app.connect("source-read", adjust_page)
    return {"parallel_read_safe": True}
