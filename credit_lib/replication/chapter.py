"""Showing a chapter's exhibits and saving them under figures/."""

import base64
import io
import re
from collections.abc import Callable, Iterable, Mapping
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from credit_lib.replication import tables
from credit_lib.replication.ledger import Claim, Ledger, Row, parse_row
from credit_lib.replication.prose import display

LEDGER_COLUMNS = ["table", "row", "column", "printed", "computed", "verdict", "cause"]


class Chapter:
    """Shows exhibits in a notebook and saves them, and sets the book's figure style.

    Files go to the book's ``figures/<name>/`` if the notebook runs in a book, and otherwise to
    ``figures/<name>/`` under the working directory.

    Parameters
    ----------
    name : str
        The notebook's name, without its ending.
    """

    def __init__(self, name: str) -> None:
        here = Path.cwd()
        in_book = here.name == "book" and (here.parent / "_toc.yml").exists()
        self.folder = (here.parent if in_book else here) / "figures" / name
        self.folder.mkdir(parents=True, exist_ok=True)
        # Start the backend first: a notebook's backend would overwrite the style when it loads.
        plt.close(plt.figure())
        with as_file(files(__package__) / "book.mplstyle") as style:
            plt.style.use(["default", style])

    def figure(
        self,
        name: str,
        figure: Figure,
        data: pd.DataFrame | Mapping[str, Any],
        *,
        caption: str,
        alt: str,
    ) -> None:
        """Show a figure over its caption, and save it with the data that it plots.

        Parameters
        ----------
        name : str
            The files' stem: ``"fig2"`` for one of the paper's figures, a word for one of ours.
        figure : Figure
        data : DataFrame or dict of columns
            Everything plotted, which the tests compare.
        caption : str
            Plain text, such as ``"Fig. 2. What it shows."``.
        alt : str
            What a reader who cannot see the figure would have seen.
        """
        image = io.BytesIO()
        figure.savefig(image, format="png", metadata={"Software": None, "Description": alt})
        plt.close(figure)
        (self.folder / f"{name}.png").write_bytes(image.getvalue())
        self.save(name, data)
        png = base64.b64encode(image.getvalue()).decode()
        display({"image/png": png, "text/plain": alt}, {"image/png": {"alt": alt}})
        text = f'<p class="exhibit-caption">{tables.titled(caption)}</p>'
        display({"text/html": text, "text/plain": caption})

    def save(self, name: str, data: pd.DataFrame | Mapping[str, Any]) -> None:
        """Save a table as CSV, to six digits and ten decimals: finer ones vary by machine.

        The name of a table that is not a `Ledger` must not start with "table".
        """
        frame = pd.DataFrame(data)
        floats = frame.select_dtypes("float").columns
        frame[floats] = frame[floats].round(10) + 0.0  # adding zero unsigns a negative zero
        path = self.folder / f"{name}.csv"
        frame.to_csv(path, index=False, float_format="%.6g", lineterminator="\n")

    def ledger(
        self,
        ledger: Ledger,
        caption: str,
        *,
        columns: Mapping[str, str],
        label: Callable[[Row], str] | None = None,
        split: Mapping[str, str] | None = None,
        where: Callable[[str, Row], bool] | None = None,
        fold: str = "",
    ) -> None:
        """Save a ledger whole, and show it, or part of it, in the printed shape.

        Parameters
        ----------
        ledger : Ledger
        caption : str
            Plain text, such as ``"Table 4. What it shows."``.
        columns : dict
            The heading of each column to show.
        label : callable, optional
            From a row's parameters to its heading.
        split : dict, optional
            Shows a table of one row as several: the heading for each last word of the columns'
            names. `columns` then leaves that word out.
        where : callable, optional
            From a table's name and a row's parameters to whether the row is shown.
        fold : str
            If given, the table is folded behind these words.
        """
        cells = ledger.cells
        digits = [f"{c.computed:z.{c.decimals + 4}f}" for c in cells.itertuples()]
        for table, part in cells.assign(computed=digits).groupby("table"):
            self.save("table" + re.sub(r"(^slides)?-", "_", table), part[LEDGER_COLUMNS])
        if where:
            cells = cells[[where(c.table, parse_row(c.row)) for c in cells.itertuples()]]
        rows = {text: label(parse_row(text)) if label else "" for text in cells.row.unique()}
        if split:
            words = cells.column.str.rsplit(n=1)
            cells, rows = cells.assign(column=words.str[0], row=words.str[1]), dict(split)
        tables.publish(tables.ledger_html(cells, caption, columns, rows), fold)

    def claims(self, claims: Iterable[Claim]) -> pd.DataFrame:
        """Show and save the verdicts on the text, and return what was saved."""
        rows = [(c.section, c.claim, c.evidence, c.verdict) for c in claims]
        frame = pd.DataFrame(rows, columns=["section", "claim", "evidence", "verdict"])
        self.save("claims", frame)
        tables.show(frame.rename(columns=str.capitalize))
        return frame
