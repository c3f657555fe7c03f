"""Checks of arguments, with errors that name the argument and its range."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]


def array(
    name: str,
    value: ArrayLike,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
    why: str = "",
) -> FloatArray:
    """Return `value` as floats, or raise ValueError if any is NaN, infinite or out of range.

    `infinite` admits infinities that lie in the range. `why` is added to the message.
    """
    try:
        raw = np.asarray(value)
        if raw.dtype.kind not in "iufO" or value is None:
            raise TypeError
        x = raw.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number; got {value!r}") from None
    usable = ~np.isnan(x) if infinite else np.isfinite(x)
    good, words = usable, []
    for word, holds, limit in (
        ("above", np.greater, above),
        ("at least", np.greater_equal, at_least),
        ("below", np.less, below),
        ("at most", np.less_equal, at_most),
    ):
        if limit is not None:
            good = good & holds(x, limit)
            words.append(f"{word} {limit:.10g}")
    if good.all():
        return x
    wanted = " and ".join(words)
    if not usable.all():
        wanted = f"a {'' if infinite else 'finite '}number {wanted}".strip()
        good, why = usable, ""
    reason = f", {why}" if why else ""
    raise ValueError(f"{name} must be {wanted}{reason}; got {x[~good].flat[0]:.10g}")


def scalar(
    name: str,
    value: float,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
    why: str = "",
) -> float:
    """Like `array`, for a single number."""
    x = array(
        name, value, above=above, at_least=at_least, below=below, at_most=at_most,
        infinite=infinite, why=why,
    )  # fmt: skip
    if x.ndim:
        raise ValueError(f"{name} must be a single number; got an array of shape {x.shape}")
    return float(x)


def instance(name: str, value: object, kind: type) -> None:
    """Raise ValueError unless `value` is a `kind`. Each paper has its own class called Firm."""
    if not isinstance(value, kind):
        paper = kind.__module__.split(".")[1]
        raise ValueError(f"{name} must be a {paper}.{kind.__name__}; got {value!r:.200}")


def count(name: str, value: int, *, at_least: int, at_most: int) -> int:
    """Return `value`, or raise ValueError unless it is a whole number in the range."""
    if not isinstance(value, Integral) or not at_least <= int(value) <= at_most:
        raise ValueError(
            f"{name} must be a whole number from {at_least:,} to {at_most:,}; got {value!r}"
        )
    return int(value)
