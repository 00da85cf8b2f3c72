"""Sphinx settings for `make docs`.

The source folder is the repository's root, so that links between README.md, docs/ and examples/
are the same on the site as in a Markdown viewer.
"""

import shutil
from html import escape
from pathlib import Path

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.errors import ExtensionError

import ifsfast

# The site's menu, by paths from docs/. A page that is missing here fails the build.
MENU = {
    "Using ifsfast": ["guide", "recipes", "pictures", "no-bound", "large-jobs"],
    "Reference": ["api", "reference", "cli-and-formats", "c-api", "platforms", "glossary"],
    "Measurements": ["performance", "paper"],
    "Proofs": [
        "bounds",
        "bounds/contraction",
        "bounds/where",
        "bounds/sweeps",
        "bounds/words",
        "bounds/switching",
        "bounds/streams",
        "bounds/intervals",
        "bounds/integrals",
        "bounds/noise",
        "digits",
        "cells",
        "dimensions",
    ],
    "Development": ["architecture", "../CONTRIBUTING"],
}

project = "ifsfast"
release = ifsfast.__version__
copyright = "The ifsfast authors"
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False  # docstrings quote Python strings

default_role = "code"
autodoc_typehints = "none"
add_module_names = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"ifsfast {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_math_renderer = "mathml"

CONVERTER = LatexToMathML()


def write_math(writer, node):
    """Formulas become MathML here, so a reader's browser needs no script and no network."""
    displayed = isinstance(node, nodes.math_block)
    latex = node.astext().strip("`")  # inline formulas are written $`like this`$
    try:
        mathml = CONVERTER.convert_with_local_state(latex, displaystyle=displayed)
    except LatexError as error:
        raise ExtensionError(f"{node.source}:{node.line}: {error}") from error
    tag = "div" if displayed else "span"
    writer.body.append(f'<{tag} class="formula" title="{escape(latex)}">{mathml}</{tag}>')
    raise nodes.SkipNode


def add_menu(app, name, source):
    if name == root_doc:
        for caption, pages in MENU.items():
            entries = "\n".join(f"docs/{page}" for page in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def add_front_page(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", add_menu)
    app.connect("build-finished", add_front_page)
