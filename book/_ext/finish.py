"""A Sphinx extension for what Jupyter Book has no setting for."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from docutils import nodes
from PIL import Image
from sphinx.application import Sphinx
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle


@dataclass
class RoundBrackets(AuthorYearReferenceStyle):
    """Citations as "Author (year)"."""

    bracket_textual: BracketStyle = field(default_factory=lambda: BracketStyle("(", ")"))
    bracket_parenthetical: BracketStyle = field(default_factory=lambda: BracketStyle("(", ")"))


def announce(app: Sphinx, page: str, source: list[str]) -> None:
    """Say which chapter is running, even in a quiet build."""
    if app.env.doc2path(page).endswith(".ipynb") and app.config.nb_execution_mode == "force":
        print(f"Running {page}.ipynb", flush=True)


def describe_figures(app: Sphinx, doctree: nodes.document) -> None:
    """MyST-NB drops an output's alt text, so take it from the PNG file, where `Chapter` put it."""
    for image in doctree.findall(nodes.image):
        if "alt" not in image and image["uri"].endswith(".png"):
            with Image.open(Path(app.srcdir) / image["uri"]) as png:
                image["alt"] = png.info.get("Description", "")


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: object) -> None:
    """The book has no live cells, and their script is added twice, which is a console error."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}"]


def drop_font_preloads(app: Sphinx, error: Exception | None) -> None:
    """A browser refuses these hints, with a console error, when it reads the site from disk."""
    for page in Path(app.outdir).rglob("*.html"):
        text = re.sub(rb'<link rel="preload" as="font"[^>]*>', b"", page.read_bytes())
        page.write_bytes(text)


def setup(app: Sphinx) -> None:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round_brackets", RoundBrackets)
    app.connect("source-read", announce)
    app.connect("doctree-read", describe_figures, priority=900)
    app.connect("html-page-context", drop_thebe)
    app.connect("build-finished", drop_font_preloads)
