"""A Sphinx extension that sets summaries of the ledger, as this build's chapters wrote it."""

from pathlib import Path

import pandas as pd
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import SphinxDirective

from credit_lib.replication.ledger import CLAIM_VERDICTS, VERDICTS

PAPERS = {
    "dangl_zechner": "Dangl–Zechner",
    "dangl_zechner_slides": "Their slides",
    "huang_ju_ouyang": "Huang–Ju–Ou-Yang",
    "gruene_semmler_bernard": "Grüne–Semmler–Bernard",
}


class Summary(SphinxDirective):
    """A directive that reads the ledger and answers with a Markdown table."""

    required_arguments = 1

    def paths(self, chapter: str, pattern: str) -> list[Path]:
        return sorted((Path(self.env.srcdir) / "figures" / chapter).glob(pattern))

    def read(self, chapter: str, pattern: str) -> pd.DataFrame:
        paths = self.paths(chapter, pattern)
        frames = [pd.read_csv(path, dtype=str, keep_default_na=False) for path in paths]
        return pd.concat(frames) if frames else pd.DataFrame(columns=["table", "verdict", "cause"])

    def table(self, head: list[str], align: str, rows: list[list[object]]) -> list[nodes.Node]:
        rule = ["--:" if side == "r" else ":--" for side in align]
        lines = ["| " + " | ".join(map(str, row)) + " |" for row in [head, rule, *rows]]
        return self.parse_text_to_nodes("\n".join(lines))


class Scorecard(Summary):
    """Verdicts per paper, on its printed ``cells`` or on its ``claims``."""

    def run(self) -> list[nodes.Node]:
        kinds = {"cells": ("table*.csv", VERDICTS), "claims": ("claims.csv", CLAIM_VERDICTS)}
        pattern, verdicts = kinds[self.arguments[0]]
        rows = []
        for chapter, name in PAPERS.items():
            found = self.read(chapter, pattern).verdict
            counts = [int((found == verdict).sum()) for verdict in verdicts]
            if any(counts):
                rows.append([f"[{name}](/book/{chapter}.ipynb)", sum(counts), *counts])
        totals = pd.DataFrame(rows).iloc[:, 1:].sum()
        rows.append(["**All**", *(f"**{total}**" for total in totals)])
        head = ["Paper", self.arguments[0].capitalize(), *map(str.capitalize, verdicts)]
        return self.table(head, "l" + "r" * (len(head) - 1), rows)


class Differences(Summary):
    """A chapter's cells that differ from the printed ones, counted by cause."""

    def run(self) -> list[nodes.Node]:
        cells = self.read(self.arguments[0], "table*.csv")
        cells = cells[cells.verdict.isin(["explained", "unexplained"])]
        rows = []
        for cause, part in cells.groupby("cause", sort=False):
            tables = part.table.str.removeprefix("slides-").str.replace("-", " ").unique()
            rows.append([", ".join(tables), len(part), cause or "**Unexplained.**"])
        return self.table(["Table", "Cells", "Cause or evidence"], "lrl", rows)


class Exhibits(Summary):
    """A chapter's exhibits, from lines of ``name | section's label | file's stem | subject``."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        chapter, rows = self.arguments[0], []
        for line in self.content:
            name, label, stem, subject = line.split(" | ")
            files = [path.name for path in self.paths(chapter, f"{stem}.*")]
            if not files:
                raise self.error(f"{chapter} has not saved {stem}")
            links = [f"{{download}}`{file} </figures/{chapter}/{file}>`" for file in files]
            rows.append([name, f"[{subject}]({label})", ", ".join(links)])
        return self.table(["Exhibit", "Section", "Files"], "lll", rows)


def chapters_first(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """Chapters write the ledger as they are read, so the pages that quote it must wait."""
    pages.sort(key=lambda page: not env.doc2path(page).endswith(".ipynb"))


def setup(app: Sphinx) -> None:
    app.add_directive("scorecard", Scorecard)
    app.add_directive("differences", Differences)
    app.add_directive("exhibits", Exhibits)
    app.connect("env-before-read-docs", chapters_first)
