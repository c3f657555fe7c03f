"""The columns that mean something, and how their headers and numbers may be spelled."""

import math
import re
import unicodedata
from collections.abc import Iterable

MAX_FIRMS = 200_000
TOO_MANY = f"the table has more than {MAX_FIRMS:,} rows, which is the limit; split it"

DEBT_PARTS = ("short_term_debt", "long_term_debt")
MONEY = ("equity", "debt", *DEBT_PARTS)
PARAMETERS = (
    "personal_tax", "corporate_tax", "drift", "issue_cost", "call_premium", "bankruptcy_cost",
)  # fmt: skip
NUMBERS = (*MONEY, "equity_volatility", "rate", *PARAMETERS, "risk_premium")
INPUTS = ("name", *NUMBERS)

MODELS = ("merton", "static", "dynamic")
MEASURES = (
    "asset_value", "asset_volatility", "distance_to_default", "default_probability", "spread",
)  # fmt: skip
RESULTS = tuple(f"{model}_{measure}" for model in MODELS for measure in MEASURES)
OUTPUTS = ("status", *RESULTS, "horizon", "assumptions")

# Holds what a line of a file has beyond its header. The line's other cells may then be shifted.
SURPLUS = "surplus_cells"


def key(header: object) -> str:
    """A header without its case and spacing."""
    return re.sub(r"[\s_.\-\ufeff\u200b]", "", unicodedata.normalize("NFKC", str(header))).lower()


KNOWN = {key(name): name for name in INPUTS}


def standard_headers(headers: Iterable[object]) -> list[object]:
    """Give input columns their standard names, or raise ValueError if one is missing or twice."""
    given = list(headers)
    names = [KNOWN.get(key(header), header) for header in given]
    for name in INPUTS:
        if names.count(name) > 1:
            raise ValueError(f"there are {names.count(name)} columns for {name}; keep one")
    missing = [n for n in ("name", "equity", "equity_volatility", "rate") if n not in names]
    if "debt" not in names and not all(part in names for part in DEBT_PARTS):
        missing.append("debt (or both short_term_debt and long_term_debt)")
    if missing:
        found = ", ".join(map(quoted, given[:20])) + (", ..." if len(given) > 20 else "")
        raise ValueError(f"no column for {', '.join(missing)}; the columns are {found or 'none'}")
    return names


def unused(name: str, taken: Iterable[object]) -> str:
    """`name`, numbered if it is taken."""
    taken, candidate, number = set(taken), name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def is_output(headers: Iterable[object]) -> bool:
    """Whether a table is the result of an earlier assessment."""
    return set(OUTPUTS) <= set(headers)


def quoted(cell: object) -> str:
    """A user's cell, short and on one line, for a message."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two before the last are Indian: 12,50,000.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{2,3}})*[{thousands} ']\d{{3}}"
    return re.compile(
        rf"([+-]?)({grouped}|\d+|(?=[{decimal}]\d))(?:[{decimal}](\d*))?(?:[eE]([+-]?\d{{1,4}}))?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_SIGNS = str.maketrans("−–’", "--'")
_CURRENCY = re.compile(r" ?[$€£¥₹] ?")


def readings(text: str, money: bool) -> dict[str, float]:
    """The value of `text` under each decimal mark, "." or ",", that makes it a number."""
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()
    percent = not money and (text.endswith("%") or text.startswith("%"))
    if money:
        text = _CURRENCY.sub("", text, count=1)
    elif percent:
        text = text[:-1].rstrip() if text.endswith("%") else text[1:].lstrip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    found = {}
    for mark, grammar in _GRAMMARS.items():
        if match := grammar.fullmatch(text):
            sign, whole, fraction, exponent = match.groups("0")
            if whole and not whole.isdigit():
                if not money:  # no rate runs to thousands, so 3,125% is 3.125%
                    continue
                whole = re.sub(r"\D", "", whole)
            # Shifting the exponent gives 3.5% exactly the bits of 0.035; dividing would not.
            found[mark] = float(f"{sign}{whole}.{fraction}e{int(exponent) - 2 * percent}")
    return found


def number(cell: object, money: bool) -> float:
    """The one value that a cell can have, or NaN."""
    if isinstance(cell, str):
        values = set(readings(cell, money).values())
        return values.pop() if len(values) == 1 else math.nan
    try:
        return math.nan if isinstance(cell, bool) else float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan
