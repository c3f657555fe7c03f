"""A table of firms from a file, as people save it."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from credit_lib.firms import columns, formats
from credit_lib.firms.columns import MAX_FIRMS, MONEY, NUMBERS, RESULTS, SURPLUS
from credit_lib.firms.formats import MAX_BYTES, Row
from credit_lib.firms.writing import unescape

_PLAIN = re.compile(r"-?(\d+|\d*\.(\d{1,2}|\d{4,}))")  # a number on which no doubt can fall


def read(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table of firms from a CSV, TSV or xlsx file.

    The encoding, the delimiter, the decimal mark and the header row are detected.

    Parameters
    ----------
    path
        A file of at most 200 MB and 200,000 firms.
    encoding
        The code page, such as ``"cp1250"``, of a text file that is not in Unicode.
    decimal
        ``"."`` or ``","``: the decimal mark in numbers such as 1,250, if the file leaves it open.
    sheet
        The sheet of a workbook, if several hold firms.

    Returns
    -------
    pandas.DataFrame
        One row for each row of the file that is not empty. The columns that `assess` uses have
        their standard names and hold numbers. A cell that is not a number keeps its text, so that
        `assess` can report it. Other columns are not interpreted.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is too large, lacks a column, holds no firms or is ambiguous.

    Warns
    -----
    UserWarning
        If the code page had to be guessed and the guess affects the spelling of some text.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "firms.csv")
    ...     _ = path.write_text("Name;Equity;Equity volatility;Debt;Rate\\n007;1.250,5;45%;900;4%")
    ...     read(path)
      name  equity  equity_volatility   debt  rate
    0  007  1250.5               0.45  900.0  0.04
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}")
    path = Path(path).expanduser()
    try:
        with path.open("rb") as file:
            if path.stat().st_size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
                raise ValueError(f"it is over the limit of {MAX_BYTES // 10**6} MB; split it")
        rows: Iterable[Row]
        if data.startswith(b"PK\x03\x04"):
            rows, delimiter = formats.workbook_rows(data, sheet), ""
        else:
            rows, delimiter = formats.text_rows(data, encoding)
        return _table(rows, delimiter, decimal)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _table(source: Iterable[Row], delimiter: str, decimal: str | None) -> pd.DataFrame:
    rows = list(islice(source, MAX_FIRMS + formats.MAX_TITLE_ROWS + 2))
    if not rows:
        raise ValueError("the file is empty")
    score, above = formats.find_header(rows)
    if not score:
        raise ValueError(
            "found no header with the columns name, equity, equity_volatility, debt and rate; "
            f"the file begins {columns.quoted(' '.join(map(str, rows[0][1])))}"
        )
    header, body = [str(cell) for cell in rows[above][1]], rows[above + 1 :]
    names = columns.standard_headers(header)
    if not body:
        raise ValueError("there is a header but no firms")
    if len(body) > MAX_FIRMS:
        raise ValueError(columns.TOO_MANY)

    # In a text file, cells beyond the header mean that a delimiter within a cell went unquoted.
    width = len(header) if delimiter else max(len(row) for _, row in rows[above:])
    named = max(i for i, name in enumerate(header) if name) + 1
    surplus = [""] * len(body)
    for i, (_, row) in enumerate(body):
        if len(row) > width and any(row[named:]):
            surplus[i], row[named:] = delimiter.join(row[named:]), []
    earlier = columns.is_output(names)
    cells: dict[str, list[Any]] = {}
    for i in range(width):
        name = str(names[i]) if i < len(names) else ""
        column = [row[i] if i < len(row) else "" for _, row in body]
        if earlier and delimiter:
            name, column = unescape(name), [unescape(cell) for cell in column]
        if name or any(cell != "" for cell in column):
            cells[columns.unused(name or f"column_{i + 1}", cells)] = column
    if any(surplus):
        kept = cells.get(SURPLUS, surplus)
        cells[SURPLUS] = [new or old for new, old in zip(surplus, kept, strict=True)]

    cells["name"] = [str(cell) for cell in cells["name"]]
    numeric = [*NUMBERS, *RESULTS, "horizon"] if earlier else NUMBERS
    _parse(cells, numeric, [line for line, _ in body], delimiter, decimal)
    return pd.DataFrame(cells)


def _parse(
    cells: dict[str, list[Any]],
    numeric: Sequence[str],
    lines: list[int],
    delimiter: str,
    decimal: str | None,
) -> None:
    """Turn text into numbers in place. What 1,250 means is settled by the numbers around it."""
    votes: dict[str, Counter[str]] = {}
    doubts = []
    for name in filter(cells.__contains__, numeric):
        column, votes[name] = cells[name], Counter()
        money = name in MONEY or name.endswith("_asset_value")
        for i, cell in enumerate(column):
            if not isinstance(cell, str):
                column[i] = float(cell) if type(cell) is int else cell
            elif not cell:
                column[i] = math.nan
            elif _PLAIN.fullmatch(cell) or (cell == "inf" and name in RESULTS):
                column[i] = float(cell)
                votes[name]["."] += "." in cell
            elif found := columns.readings(cell, money):
                if len(set(found.values())) > 1:
                    doubts.append((name, i, found))
                    continue
                mark, column[i] = found.popitem()
                votes[name][mark] += not found

    # Where commas part the cells and no number says otherwise, the decimal mark is the point.
    overall = _winner(sum(votes.values(), Counter()) or Counter({".": delimiter == ","}))
    marks = {name: decimal or _winner(votes[name]) or overall for name in votes}
    for name, i, found in doubts:
        if not (mark := marks[name]):
            raise ValueError(
                f"line {lines[i]}: {name} {cells[name][i]!r} could be {found['.']:g} or "
                f"{found[',']:g}; say whether the decimal mark is '.' or ','"
            )
        cells[name][i] = found[mark]


def _winner(votes: Counter[str]) -> str:
    """The decimal mark of at least nine in ten of the numbers that show one."""
    return next((mark for mark, count in votes.items() if 0 < count >= 0.9 * votes.total()), "")
