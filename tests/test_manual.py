"""The manual is complete, and its stored notebooks are fit to be shown."""

import json
import re
from pathlib import Path

import pytest

import manifold_mdmr as mm

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (mm, mm.connectivity, mm.io, mm.plotting)
    for name in module.__all__
    if callable(getattr(module, name))
}


def test_the_reference_lists_every_public_name():
    blocks = re.findall(r"currentmodule:: (\S+)(.*?)```", (ROOT / "docs/api.md").read_text(), re.S)
    listed = {f"{module}.{name}" for module, names in blocks for name in names.split()}
    assert not PUBLIC.keys() - listed


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_clean_output(path):
    cells = [c for c in json.loads(path.read_text("utf-8"))["cells"] if c["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == [*range(1, len(cells) + 1)]
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    # Errors and warnings would show the paths of whoever ran it.
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
