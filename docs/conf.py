"""Build the manual with `sphinx-build docs build/manual`, after installing the `docs` extra."""

import sys
from pathlib import Path

import manifold_mdmr

sys.path.append(str(Path(__file__).parent / "_extensions"))

project = html_title = "manifold-mdmr"
release = manifold_mdmr.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_design",
    "tutorials",
]
templates_path = ["_templates"]

myst_heading_anchors = 3
nb_execution_mode = "off"  # The notebooks are stored with their output.

add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autosummary_filename_map = {"manifold_mdmr.MDMR": "manifold_mdmr.MDMR-class"}  # Not mdmr's file.
default_role = "py:obj"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_show_sourcelink = False
copybutton_exclude = ".linenos, .gp, .go"
