"""A second method for every result: simulate the firm, with barrier crossings between steps.

Given the ends of a step, the path between them is a Brownian bridge. Whether it touched a barrier
is drawn from the bridge's crossing probability, and when from an inverse Gaussian law. So the
steps need only be short enough that no path visits both barriers in one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from credit_lib._checks import FloatArray, count, scalar
from credit_lib.dangl_zechner.motion import LONGEST_HORIZON, Motion, motion, position
from credit_lib.dangl_zechner.policy import Policy

Flags = NDArray[np.bool_]

MOST_PATHS = 10**7
BATCHES = 50


@dataclass(frozen=True)
class Outcomes:
    """What each simulated path leaves at the horizon.

    Attributes
    ----------
    defaulted : ndarray of bool
        Whether the firm has defaulted at least once.
    holding : ndarray
        Value of one bond, with what calls and defaults pay reinvested at par.
    coupons : ndarray
        Coupons received on that holding, before tax and undiscounted.
    """

    defaulted: Flags
    holding: FloatArray
    coupons: FloatArray


@dataclass(frozen=True)
class SimulatedValues:
    """Simulated claims per unit of face value.

    Attributes
    ----------
    equity, debt : float
    equity_error, debt_error : float
        Their standard errors.
    """

    equity: float
    debt: float
    equity_error: float
    debt_error: float


def _longest_step(law: Motion) -> float:
    width = law.a + law.b
    return min((width / (7 * law.sigma)) ** 2, width / (7 * abs(law.nu) + 1e-12))


def _advance(
    law: Motion, x: FloatArray, step: FloatArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, Flags, Flags]:
    """Move each path for its step or to a barrier: new x, time taken, defaulted, called."""
    width, variance = law.a + law.b, law.sigma**2 * step
    end = x + law.nu * step + np.sqrt(variance) * rng.standard_normal(x.size)
    threshold = rng.standard_exponential(x.size) * variance / 2
    defaulted = x * end <= threshold
    called = ~defaulted & ((width - x) * (width - end) <= threshold)
    hit = defaulted | called
    barrier = np.where(defaulted[hit], 0.0, width)
    before, after = (np.maximum(np.abs(z[hit] - barrier), 1e-12) for z in (x, end))
    odds = rng.wald(before / after, before**2 / variance[hit])
    end[hit], taken = barrier, step.copy()
    taken[hit] *= odds / (1 + odds)
    return end, taken, defaulted, called


def simulate(
    policy: Policy,
    y: float,
    horizon: float,
    *,
    paths: int = 100_000,
    seed: int = 0,
    drift: float | None = None,
) -> Outcomes:
    """Simulate the firm and a holding of its bonds, through calls and defaults.

    Parameters
    ----------
    policy : Policy
    y : float
        Today's inverse leverage ratio, above the default barrier.
    horizon : float
        In years, above 0 and at most 1,000.
    paths : int
        At most ten million.
    seed : int
    drift : float, optional
        Objective growth of the cash flow, per year. By default the risk-neutral one.

    Examples
    --------
    >>> from credit_lib.dangl_zechner import Firm, optimal_policy
    >>> print(f"{simulate(optimal_policy(Firm()), 0.9, 3.0).defaulted.mean():.2f}")
    0.14
    """
    law, rng = motion(policy, drift), np.random.default_rng(seed)
    start = position(policy, scalar("y", y, above=policy.default_barrier))
    x = np.full(count("paths", paths, at_least=1, at_most=MOST_PATHS), start)
    left = np.full(paths, scalar("horizon", horizon, above=0, at_most=LONGEST_HORIZON))
    bonds, coupons, failed = np.ones(paths), np.zeros(paths), np.zeros(paths, dtype=bool)
    recovery, price = policy.debt(policy.default_barrier), 1 + policy.firm.call_premium
    while (live := np.flatnonzero(left > 1e-14)).size:
        step = np.minimum(left[live], _longest_step(law))
        end, taken, defaulted, called = _advance(law, x[live], step, rng)
        x[live] = np.where(defaulted | called, law.a, end)
        left[live] -= taken
        coupons[live] += policy.coupon * bonds[live] * taken
        bonds[live] *= np.select([defaulted, called], [recovery, price], 1.0)
        failed[live] |= defaulted
    return Outcomes(failed, bonds * policy.debt(policy.default_barrier * np.exp(x)), coupons)


def _one_cycle(policy: Policy, y: float, paths: int, rng: np.random.Generator) -> FloatArray:
    """Batch means of four present values up to the first default or call: the cash flow, an
    annuity, 1 paid at default and 1 paid at a call."""
    firm, law = policy.firm, motion(policy, None)
    rho, payout = firm.after_tax_rate, firm.after_tax_rate - firm.drift
    values = np.zeros((4, paths))
    live, x, time = np.arange(paths), np.full(paths, position(policy, y)), np.zeros(paths)
    # Only the cash flow is integrated by trapezoids; a step this short hides their error.
    step = min(_longest_step(law), 0.01 / max(law.sigma**2, rho, abs(firm.drift)))
    while live.size:
        end, taken, defaulted, called = _advance(law, x, np.full(live.size, step), rng)
        first, last = np.exp(-rho * time), np.exp(-rho * (time + taken))
        flow = payout * policy.default_barrier * (first * np.exp(x) + last * np.exp(end)) / 2
        values[:, live] += flow * taken, (first - last) / rho, last * defaulted, last * called
        goes_on = ~(defaulted | called) & (last * np.exp(end) > 1e-5)
        live, x, time = live[goes_on], end[goes_on], (time + taken)[goes_on]
    return values.reshape(4, BATCHES, -1).mean(axis=2)


def simulate_values(
    policy: Policy, y: float, *, paths: int = 20_000, seed: int = 0
) -> SimulatedValues:
    """Value equity and debt from simulated cash flows, without eqs 6-8.

    Paths end at their first default or call. The firm that is relevered there is a scaled copy
    of a new one, whose value is found from a second set of paths.

    Parameters
    ----------
    policy : Policy
    y : float
        Today's inverse leverage ratio, above the default barrier and at most the call barrier.
    paths : int
        In each set, from 50 to ten million; rounded down to a multiple of 50.
    seed : int

    Examples
    --------
    >>> from credit_lib.dangl_zechner import Firm, optimal_policy
    >>> print(f"{simulate_values(optimal_policy(Firm()), 1.0, paths=5000).debt:.1f}")
    0.8
    """
    firm, low, rng = policy.firm, policy.default_barrier, np.random.default_rng(seed)
    y = scalar("y", y, above=low, at_most=policy.call_barrier)
    paths = count("paths", paths, at_least=BATCHES, at_most=MOST_PATHS) // BATCHES * BATCHES
    high = policy.call_barrier if policy.call_barrier < math.inf else 0.0
    recovered, price = (1 - firm.bankruptcy_cost) * low, 1 + firm.call_premium
    paid, kept = (policy.coupon * (1 - tax) for tax in (firm.corporate_tax, firm.personal_tax))

    def value(means: FloatArray) -> FloatArray:
        flow, annuity, default, call = means[:4]
        cash = flow + (kept - paid) * annuity - firm.issue_cost
        w = cash / (policy.issue_point - default * recovered - call * high)
        flow, annuity, default, call = means[4:]
        equity = flow - paid * annuity + call * (w * high - price)
        return np.array([equity, kept * annuity + default * w * recovered + call * price])

    means = np.vstack([_one_cycle(policy, start, paths, rng) for start in (policy.issue_point, y)])
    errors = value(means).std(axis=1, ddof=1) / math.sqrt(BATCHES)
    return SimulatedValues(*map(float, (*value(means.mean(axis=1)), *errors)))
