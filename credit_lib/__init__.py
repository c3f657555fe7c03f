"""Structural credit-risk models, one package per paper."""

from credit_lib._errors import NoSolution

__all__ = ["NoSolution"]
