"""The library's one exception."""


class NoSolution(ValueError):
    """The input is valid but the model has no answer for it; the message says why."""

    __module__ = "credit_lib"
