"""The rows of Dangl and Zechner's tables, which the journal and the slides label alike."""

from credit_lib.dangl_zechner import Firm
from credit_lib.replication.ledger import Row

ARGUMENTS = {
    "r": "rate",
    "tau_p": "personal_tax",
    "tau_c": "corporate_tax",
    "mu": "drift",
    "k": "issue_cost",
    "lambda": "call_premium",
    "g": "bankruptcy_cost",
}
WORDS = {
    "sigma2": "Variance {:g}",
    "tau_c-tau_p": "Tax gap {:.0%}",
    "k": "Issue cost {:.0%}",
    "g": "Bankruptcy cost {:.0%}",
    "mu": "Drift {:.0%}",
    "lambda": "Call premium {:.0%}",
}


def firm_in(row: Row) -> Firm:
    """The base case with a row's parameters. A tax gap moves the corporate rate.

    >>> round(firm_in({"tau_c-tau_p": 0.11}).corporate_tax, 6)
    0.46
    """
    changes = {argument: row[symbol] for symbol, argument in ARGUMENTS.items() if symbol in row}
    if "sigma2" in row:
        changes["volatility"] = row["sigma2"] ** 0.5
    if "tau_c-tau_p" in row:
        changes["corporate_tax"] = Firm().personal_tax + row["tau_c-tau_p"]
    return Firm(**changes)


def row_label(row: Row) -> str:
    """A row's heading: the parameter that it varies.

    >>> row_label({"g": 0.15})
    'Bankruptcy cost 15%'
    """
    if len(row) > 1:
        return "Base case"
    ((symbol, value),) = row.items()
    return WORDS[symbol].format(value)
