"""Tables as HTML, in one style for the site and for a notebook on its own."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from string import ascii_lowercase
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from credit_lib.replication.prose import display, minus

# Translucent, so that they read on light and dark pages alike.
TINTS = {
    "explained": "rgba(230,159,0,.25)",
    "unexplained": "rgba(213,94,0,.35)",
    "holds in part": "rgba(230,159,0,.25)",
    "fails": "rgba(213,94,0,.35)",
}
MARKS = {"close": "≈", "explained": "†", "unexplained": "?"}
LEGEND = {"close": "close", "explained": "differs, explained", "unexplained": "unexplained"}


def _cell(content: str, *, tag: str = "td", left: bool = False, verdict: str = "") -> str:
    style = f"text-align:{'left' if left else 'right'}"
    if verdict in TINTS:
        style += f";font-weight:bold;background:{TINTS[verdict]}"
    return f'<{tag} style="{style}">{content}</{tag}>'


def _table(head: Iterable[str], rows: Iterable[Iterable[str]], caption: str, note: str = "") -> str:
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    title = f'<p class="exhibit-caption">{caption}</p>\n' if caption else ""
    table = f"<table>\n<thead><tr>{''.join(head)}</tr></thead>\n<tbody>\n{body}\n</tbody></table>"
    below = f'\n<p class="exhibit-note"><small>{note}</small></p>' if note else ""
    return f'<div class="exhibit">{title}<div style="overflow-x:auto">{table}</div>{below}</div>'


def titled(caption: str) -> str:
    """A caption as HTML, with a leading "Table 4." or "Fig. 2." in bold."""
    number = r"^(Table|Fig\.|Figs|Results|Model risk) \S+\.(?= )"
    return re.sub(number, r"<strong>\g<0></strong>", escape(minus(caption)))


def publish(html: str, fold: str = "") -> None:
    """Show HTML, behind a line to click if `fold` gives one."""
    if fold:
        html = f'<details class="exhibit-fold"><summary>{escape(fold)}</summary>{html}</details>'
    display({"text/html": html, "text/plain": "<table>"})


def frame_html(frame: pd.DataFrame, caption: str, formats: Mapping[str, str] | str) -> str:
    """A frame without its index: text to the left, numbers to the right, gaps as dashes."""
    left = {name: not pd.api.types.is_numeric_dtype(frame[name]) for name in frame.columns}

    def cell(name: str, value: object) -> str:
        if pd.isna(value):
            return _cell("–", left=left[name])
        if isinstance(value, str):
            verdict = value if str(name).lower() == "verdict" else ""
            return _cell(escape(minus(value)), left=left[name], verdict=verdict)
        fallback = formats if isinstance(formats, str) else ".3f"
        spec = "," if isinstance(value, int) else fallback
        spec = spec if isinstance(formats, str) else formats.get(name, spec)
        return _cell(minus(format(value, spec)), left=left[name])

    head = [_cell(escape(minus(str(n))), tag="th", left=left[n]) for n in frame.columns]
    rows = [[cell(*item) for item in row.items()] for row in frame.to_dict("records")]
    return _table(head, rows, titled(caption))


def show(
    table: pd.DataFrame | Sequence[Mapping[str, Any]],
    caption: str = "",
    formats: Mapping[str, str] | str = ".3f",
    *,
    fold: str = "",
) -> None:
    """Show a table of our own, without saving it.

    Parameters
    ----------
    table : DataFrame or list of dict
        The index is not shown. Text is escaped, so use Unicode and not LaTeX.
    caption : str
    formats : str or dict
        A format such as ``".2f"`` for every float, or formats by column.
    fold : str
        If given, the table is folded behind these words.
    """
    publish(frame_html(pd.DataFrame(table), caption, formats), fold)


def curves(series: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> pd.DataFrame:
    """Named (x, y) pairs as one long table, for a figure's data.

    Examples
    --------
    >>> curves({"square": ([1, 2], [1, 4])}).to_dict("list")
    {'series': ['square', 'square'], 'x': [1, 2], 'y': [1, 4]}
    """
    return pd.concat(pd.DataFrame({"series": k, "x": x, "y": y}) for k, (x, y) in series.items())


def ledger_html(
    cells: pd.DataFrame, caption: str, columns: Mapping[str, str], rows: Mapping[str, str]
) -> str:
    """Ledger cells in the printed shape: our value over the printed one, differences marked."""
    causes = dict(zip(cells.cause[cells.cause != ""].unique(), ascii_lowercase, strict=False))

    def cell(found: pd.DataFrame) -> str:
        c = found.iloc[0]
        printed = escape(minus(c.printed))
        if c.verdict == "input":
            return _cell(printed)
        # One more digit than was printed shows how the rounding went, if there is room for it.
        ours = minus(f"{c.computed:.{min(c.decimals + 1, max(c.decimals, 4))}f}")
        letter = f"<sup>{causes[c.cause]}</sup>" if c.cause else ""
        mark = f"{MARKS[c.verdict]}{letter}&thinsp;" if c.verdict in MARKS else ""
        return _cell(f"{ours}<br><small>{mark}({printed})</small>", verdict=c.verdict)

    first = 0 if any(rows.values()) else 1
    head = [_cell(escape(name), tag="th") for name in ("", *columns.values())][first:]
    body = []
    for (_, label), row in cells.groupby(["table", "row"], sort=False):
        name = _cell(escape(minus(rows[label])), tag="th", left=True)
        body.append([name, *(cell(row[row.column == column]) for column in columns)][first:])
    marks = [f"{MARKS[v]} {LEGEND[v]}" for v in MARKS if (cells.verdict == v).any()]
    note = "; ".join(["Ours, over the printed value in brackets", *marks]) + "."
    note += "".join(f"<br><sup>{mark}</sup> {escape(minus(c))}" for c, mark in causes.items())
    return _table(head, body, titled(caption), note)
