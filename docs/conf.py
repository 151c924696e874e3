"""The manual as a site: sphinx-build -W docs build/site

The pages are plain Markdown for the repository, so whatever only Sphinx needs is added here.
"""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

project = html_title = "jels_pyomo"
extensions = ["myst_parser"]
nitpicky = True
smartquotes = False
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = html_show_sourcelink = False

_README = Path(__file__).parent.parent / "README.md"


def _home_page() -> str:
    """The README, whose tables of pages also become the navigation."""
    text = _README.read_text(encoding="utf-8")
    for caption, table in re.findall(r"(?ms)^### (.+?)$(.*?)(?=^#|\Z)", text):
        pages = "\n".join(re.findall(r"\]\(docs/([\w-]+)\.md\)", table))
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"
    return re.sub(r"\]\((?!http|#)", "](../", text).replace("](../docs/", "](")


def _read(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        app.env.note_dependency(_README)
        source[0] = _home_page()
    source[0] = source[0].replace("](../README.md", "](index.md")


def _write_math(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site needs no script and no network for it."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    if "\\" in mathml:
        logging.getLogger(__name__).warning("unknown LaTeX in %s", node.astext(), location=node)
    writer.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", _read)
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
