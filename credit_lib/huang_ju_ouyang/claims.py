"""The few present values from which every price in the model follows."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from credit_lib._checks import FloatArray
from credit_lib.first_passage import hit_probability
from credit_lib.huang_ju_ouyang import grids
from credit_lib.huang_ju_ouyang.parameters import Firm, Vasicek, log_discount


class Promises(NamedTuple):
    """Present values of four promised streams, or of the parts of them that default cancels."""

    principal: float = 0.0  # 1 at the maturity m
    annuity: float = 0.0  # 1 a year until m
    running_off: float = 0.0  # 1 - t/m a year until m: the coupons of the bonds now outstanding
    perpetuity: float = 0.0  # 1 a year for ever


class Default(NamedTuple):
    """What default cancels, and the present value of 1 paid when it happens."""

    lost: Promises = Promises()
    by_maturity: float = 0.0  # paid if default comes before m
    running_off: float = 0.0  # the same, averaged over maturities from 0 to m
    ever: float = 0.0


def promises(maturity: float, t: FloatArray, values: FloatArray, principal: float) -> Promises:
    """Sum the present `values` of payments at times t, from a rule with a break at maturity."""
    remaining = np.maximum(1 - t / maturity, 0)
    return Promises(principal, values[t < maturity].sum(), (values * remaining).sum(), values.sum())


@lru_cache(maxsize=64)
def riskless(rates: Vasicek, maturity: float) -> Promises:
    """The four streams without default."""
    ends = np.array([0, maturity, maturity + grids.horizon(rates)])
    t, dt = map(np.ravel, grids.log_rule(ends[:-1], ends[1:], 200, shift=1 / (1 + rates.speed)))
    values = np.exp(log_discount(rates, t)) * dt
    return promises(maturity, t, values, float(rates.discount(maturity)))


def constant_rate(firm: Firm, rate: float, distance: float, n: int) -> Default:
    """Default under a constant rate, where the passage time has a closed form.

    The integrals up to maturity have closed forms too, but those divide by the square of the
    rate. A Gauss rule of n points keeps its digits when the rate is small.
    """
    m, sigma = firm.maturity, firm.volatility
    drift = rate - firm.payout - sigma**2 / 2
    # Discounting at the passage time is the same as a steeper drift towards the barrier.
    steeper = np.sqrt(drift**2 + 2 * rate * sigma**2)
    exponent = (drift + steeper) / sigma**2 if drift > 0 else 2 * rate / (steeper - drift)
    ever = np.exp(-exponent * distance)

    def lost(t: FloatArray | float) -> FloatArray:
        return np.exp(-rate * t) * hit_probability(distance, drift, sigma, t)

    def paid(t: FloatArray | float) -> FloatArray:
        return ever * hit_probability(distance, -steeper, sigma, t)

    start = min(distance**2 / (100 * sigma**2), distance / (4 * steeper), m / 2)
    t, dt = grids.log_rule(start, m, n)
    streams = promises(m, t, lost(t) * dt, float(lost(m)))._replace(perpetuity=ever / rate)
    return Default(streams, float(paid(m)), float(paid(t) @ dt / m), ever)
