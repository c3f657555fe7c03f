"""Results as a table for a terminal."""

import math
import textwrap
import unicodedata
from collections.abc import Iterator

import pandas as pd

from credit_lib.firms.columns import MEASURES, MODELS, RESULTS

_ROW = "  {:<8}{:>20}{:>12}{:>13}{:>13}{:>11}"


def lines(result: pd.DataFrame) -> Iterator[str]:
    """The output of `assess`: for each firm its name, a line per model and any status."""
    yield _ROW.format("", "asset", "asset", "distance", "default", "spread")
    yield _ROW.format("", "value", "volatility", "to default", "probability", "(bp)")
    numbers = result[list(RESULTS)].to_numpy().reshape(len(result), len(MODELS), len(MEASURES))
    for name, status, firm in zip(result["name"], result["status"], numbers, strict=True):
        yield printable(name) or "(no name)"
        for model, (value, volatility, distance, probability, spread) in zip(
            MODELS, firm.tolist(), strict=True
        ):
            if not math.isnan(value):
                yield _ROW.format(
                    model, _money(value), f"{volatility:.2%}", f"{distance:.2f}",
                    "<0.0001%" if 0 < probability < 1e-6 else f"{probability:.4%}",
                    f"{1e4 * spread:z,.1f}",
                )  # fmt: skip
        if status != "ok":
            for note in status.split(" | "):
                yield _wrapped(note, "  ! ")
    yield ""
    yield from footnotes(result)


def footnotes(result: pd.DataFrame) -> Iterator[str]:
    """The horizon and the assumptions, with the number of firms for any that not all share."""
    years = result["horizon"].iloc[0]
    yield f"Horizon: {years:g} year{'s' * int(years != 1)}. Assumptions:"
    counts: dict[str, int] = {}
    for text, count in result["assumptions"].value_counts(sort=False).items():
        for part in text.split(" | "):
            counts[part] = counts.get(part, 0) + count
    for part, count in counts.items():
        share = f" ({count:,} of {len(result):,} firms)" if count < len(result) else ""
        yield _wrapped(part + share, "  - ")


def printable(text: str) -> str:
    """Text on one line, with control characters spelled out so that the terminal obeys none."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in text)


def _wrapped(text: str, bullet: str) -> str:
    return textwrap.fill(printable(text), 100, initial_indent=bullet, subsequent_indent="    ")


def _money(value: float) -> str:
    if not 1 <= value < 1e15:
        return f"{value:.4g}"
    return f"{value:,.2f}" if value < 1e6 else f"{value:,.0f}"
