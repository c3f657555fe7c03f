"""Merton's model, in which equity is a call on the assets, and the KMV distance to default."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root
from scipy.special import erfcx, expit, log_ndtr, ndtr, ndtri_exp

from credit_lib import _checks
from credit_lib._checks import FloatArray
from credit_lib._errors import NoSolution

__all__ = ["Fit", "calibrate", "default_point", "kmv_distance_to_default"]


@dataclass(frozen=True, kw_only=True)
class Fit:
    """Merton's model fitted to equity. Each field is a number, or an array with one per firm.

    Attributes
    ----------
    asset_value
        Market value of the assets, in the money unit of the inputs.
    asset_volatility
        Volatility of the assets, a decimal per square root of a year.
    distance_to_default
        Standard deviations by which log assets are expected to exceed log debt at the horizon.
        Infinite without debt.
    default_probability
        Probability that the assets fall short of the debt at the horizon.
    spread
        Yield of the debt less the riskless rate, a decimal per year, continuously compounded.
    """

    asset_value: FloatArray
    asset_volatility: FloatArray
    distance_to_default: FloatArray
    default_probability: FloatArray
    spread: FloatArray


def calibrate(
    equity: ArrayLike,
    equity_volatility: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    horizon: ArrayLike = 1.0,
    drift: ArrayLike | None = None,
) -> Fit:
    """Infer the value and volatility of the assets from those of the equity.

    The arguments are numbers, or arrays that broadcast together.

    Parameters
    ----------
    equity
        Market value of the equity, in any unit of money.
    equity_volatility
        Volatility of the equity, a decimal per square root of a year.
    debt
        Face value of the debt, all due at the horizon, in the same unit. It may be zero.
    rate
        Riskless rate, a decimal per year, continuously compounded. It may be negative.
    horizon
        Years until the debt is due.
    drift
        Expected return on the assets, a decimal per year. It moves only the distance to default
        and the default probability. If omitted it is the rate, and both are risk-neutral.

    Returns
    -------
    Fit

    Raises
    ------
    ValueError
        If an argument is not finite, or is out of range.
    NoSolution
        If the inputs are so extreme that the solution does not fit in floating point.

    Examples
    --------
    >>> fit = calibrate(equity=3.0, equity_volatility=0.8, debt=10.0, rate=0.05)
    >>> print(f"{fit.asset_value:.2f} {fit.asset_volatility:.4f} {fit.default_probability:.3f}")
    12.40 0.2123 0.127
    """
    equity, equity_volatility, debt, rate, horizon, drift = _together(
        equity=_checks.array("equity", equity, above=0),
        equity_volatility=_checks.array("equity_volatility", equity_volatility, above=0),
        debt=_checks.array("debt", debt, at_least=0),
        rate=_checks.array("rate", rate),
        horizon=_checks.array("horizon", horizon, above=0),
        drift=_checks.array("drift", rate if drift is None else drift),
    )
    levered = debt > 0
    with np.errstate(all="ignore"):  # an overflow ends as a non-finite result, refused below
        log_e = np.log(equity) - np.log(np.where(levered, debt, equity)) + rate * horizon
        s_e = equity_volatility * np.sqrt(horizon)
        d2 = _solve(log_e, s_e)
        share = expit(log_e - log_ndtr(d2))  # asset volatility over equity volatility
        s = s_e * share
        value = equity * np.exp(-np.log(share) - log_ndtr(d2 + s))
        distance = d2 + (drift - rate) * horizon / s
        spread = _log_discount(d2, s) / horizon
    failed = levered & ~np.isfinite(value + distance + spread)
    if failed.any():
        raise NoSolution(
            f"equity {equity[failed][0]:g} with volatility {equity_volatility[failed][0]:g}, "
            f"debt {debt[failed][0]:g}, rate {rate[failed][0]:g} and horizon "
            f"{horizon[failed][0]:g} are too extreme to solve in floating point"
        )
    distance = np.where(levered, distance, np.inf)
    return Fit(
        asset_value=np.where(levered, value, equity)[()],
        asset_volatility=equity_volatility * np.where(levered, share, 1.0),
        distance_to_default=distance[()],
        default_probability=ndtr(-distance),
        spread=np.where(levered, spread, 0.0)[()],
    )


def default_point(short_term_debt: ArrayLike, long_term_debt: ArrayLike) -> FloatArray:
    """The KMV default point: all the short-term debt and half the long-term debt.

    Parameters
    ----------
    short_term_debt, long_term_debt
        Face values, in one unit of money.

    Raises
    ------
    ValueError
        If either is negative or not finite.

    Examples
    --------
    >>> print(default_point(40.0, 60.0))
    70.0
    """
    short, long = _together(
        short_term_debt=_checks.array("short_term_debt", short_term_debt, at_least=0),
        long_term_debt=_checks.array("long_term_debt", long_term_debt, at_least=0),
    )
    return short + long / 2


def kmv_distance_to_default(
    asset_value: ArrayLike,
    asset_volatility: ArrayLike,
    default_point: ArrayLike,
    horizon: ArrayLike = 1.0,
    drift: ArrayLike = 0.0,
) -> FloatArray:
    """Expected assets at the horizon less the default point, in standard deviations.

    Both the gap and the standard deviation are in money. The latter is the asset value times
    its volatility times the square root of the horizon.

    Parameters
    ----------
    asset_value, default_point
        In one unit of money.
    asset_volatility
        A decimal per square root of a year.
    horizon
        Years.
    drift
        Expected growth of the assets, a decimal per year, continuously compounded.

    Raises
    ------
    ValueError
        If an argument is not finite, or is out of range.

    Examples
    --------
    >>> print(kmv_distance_to_default(100.0, 0.1, default_point=70.0))
    3.0
    """
    value, volatility, point, horizon, drift = _together(
        asset_value=_checks.array("asset_value", asset_value, above=0),
        asset_volatility=_checks.array("asset_volatility", asset_volatility, above=0),
        default_point=_checks.array("default_point", default_point, at_least=0),
        horizon=_checks.array("horizon", horizon, above=0),
        drift=_checks.array("drift", drift),
    )
    return (value * np.exp(drift * horizon) - point) / (value * volatility * np.sqrt(horizon))


def _together(**arrays: FloatArray) -> tuple[FloatArray, ...]:
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in arrays.items() if x.ndim)
        raise ValueError(f"the arrays must have matching shapes; got {shapes}") from None


def _solve(log_e: FloatArray, s_e: FloatArray) -> FloatArray:
    """Find d2, given log equity over discounted debt and equity volatility over the horizon.

    With q = e / N(d2) the volatility equation gives s = s_e q / (1 + q), and the price equation
    becomes R(d2 + s) / R(d2) = 1 + q, where R = N / N'. That is one equation in one unknown,
    with no unit of money, and it keeps its digits when equity is a sliver of the debt.
    """

    def gap(d2: FloatArray, log_e: FloatArray, s_e: FloatArray) -> FloatArray:
        log_q = log_e - log_ndtr(d2)
        s = s_e * expit(log_q)
        return _log_ratio_slope(d2, s) - np.logaddexp(0, log_q) / s

    # Assets are worth less than equity plus riskless debt, which bounds d2 on both sides.
    low = ndtri_exp(-np.logaddexp(0, -np.minimum(log_e, 0))) - s_e
    high = np.logaddexp(0, log_e) / (s_e * expit(log_e))
    root = find_root(
        gap, (low - 1, 1.001 * high + 1), args=(log_e, s_e),
        tolerances={"xatol": 1e-13, "xrtol": 1e-14, "fatol": 1e-15},
    )  # fmt: skip
    return np.where(root.success, root.x, np.nan)


def _log_ratio_slope(x: FloatArray, step: FloatArray) -> FloatArray:
    """(log R(x + step) - log R(x)) / step, where R = N / N'."""
    slope = np.asarray(x + step / 2 + (log_ndtr(x + step) - log_ndtr(x)) / step)
    # Over a short step in the left tail that difference cancels: average the derivative instead.
    short = (step < 0.1) & (x < 0) | (step < 1e-3)
    half = np.asarray(step)[short] / 2
    nodes = np.asarray(x)[short] + np.outer([1 - 0.6**0.5, 1, 1 + 0.6**0.5], half)
    derivative = nodes + np.sqrt(2 / np.pi) / erfcx(-nodes / np.sqrt(2))
    slope[short] = (5 * derivative[0] + 8 * derivative[1] + 5 * derivative[2]) / 18
    return slope


def _log_discount(d2: FloatArray, s: FloatArray) -> FloatArray:
    """Log of riskless over risky debt, accurate whether the expected loss is near 0 or near 1."""
    log_recovery = -s * _log_ratio_slope(-d2 - s, s)
    loss = -ndtr(-d2) * np.expm1(np.minimum(log_recovery, 0))
    log_value = np.logaddexp(log_ndtr(d2), log_ndtr(-d2) + log_recovery)
    return np.abs(np.where(loss < 0.5, np.log1p(-loss), log_value))
