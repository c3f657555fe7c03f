"""The three models on your own table of firms."""

from credit_lib.firms.assessment import assess
from credit_lib.firms.reading import read
from credit_lib.firms.writing import write

__all__ = ["assess", "read", "write"]
