"""A second method for every result: simulate the firm, with barrier crossings between steps.

Given the ends of a step, the path between them is a Brownian bridge. Whether it touched a barrier
is drawn from the bridge's crossing probability, and when from an inverse Gaussian law. So the
steps need only be short enough that no path visits both barriers in one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from credit_lib._checks import FloatArray, count, instance, scalar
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
    called_first : ndarray of bool
        Whether it has called its debt before any default.
    holding : ndarray
        Value of one bond, with what calls and defaults pay reinvested at par.
    coupons : ndarray
        Coupons received on that holding, before tax and undiscounted.
    """

    defaulted: Flags
    called_first: Flags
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
    bonds, coupons = np.ones(paths), np.zeros(paths)
    failed, called_first = np.zeros((2, paths), dtype=bool)
    recovery, price = policy.debt(policy.default_barrier), 1 + policy.firm.call_premium
    while (live := np.flatnonzero(left > 1e-14)).size:
        step = np.minimum(left[live], _longest_step(law))
        end, taken, defaulted, called = _advance(law, x[live], step, rng)
        x[live] = np.where(defaulted | called, law.a, end)
        left[live] -= taken
        coupons[live] += policy.coupon * bonds[live] * taken
        bonds[live] *= np.select([defaulted, called], [recovery, price], 1.0)
        called_first[live] |= called & ~failed[live]
        failed[live] |= defaulted
    holding = bonds * policy.debt(policy.default_barrier * np.exp(x))
    return Outcomes(failed, called_first, holding, coupons)


def _one_cycle(policy: Policy, y: float, paths: int, rng: np.random.Generator) -> FloatArray:
    """Batch means of the discount factor at default and at a call, whichever comes first."""
    law, rho = motion(policy, None), policy.firm.after_tax_rate
    values = np.zeros((2, paths))
    live, x, time = np.arange(paths), np.full(paths, position(policy, y)), np.zeros(paths)
    step = min(_longest_step(law), 2 / rho)
    while live.size:
        x, taken, defaulted, called = _advance(law, x, np.full(live.size, step), rng)
        time = time + taken
        values[:, live] = np.exp(-rho * time) * [defaulted, called]
        goes_on = ~(defaulted | called) & (rho * time < 25)
        live, x, time = live[goes_on], x[goes_on], time[goes_on]
    return values.reshape(2, BATCHES, -1).mean(axis=2)


def simulate_values(
    policy: Policy, y: float, *, paths: int = 100_000, seed: int = 0
) -> SimulatedValues:
    """Value equity and debt from simulated times of default and call, without eqs 6-8.

    Paths end at their first default or call. The cash flow until then is worth the unlevered
    firm today less the unlevered firm then. The firm that is relevered there is a scaled copy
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
    >>> print(f"{simulate_values(optimal_policy(Firm()), 1.0).debt:.2f}")
    0.85
    """
    instance("policy", policy, Policy)
    firm, low, rng = policy.firm, policy.default_barrier, np.random.default_rng(seed)
    y = scalar("y", y, above=low, at_most=policy.call_barrier)
    paths = count("paths", paths, at_least=BATCHES, at_most=MOST_PATHS) // BATCHES * BATCHES
    high = policy.call_barrier if policy.call_barrier < math.inf else 0.0
    recovered, price = (1 - firm.bankruptcy_cost) * low, 1 + firm.call_premium
    paid, kept = (policy.coupon * (1 - tax) for tax in (firm.corporate_tax, firm.personal_tax))

    def flows(start: float, default: FloatArray, call: FloatArray) -> tuple[FloatArray, FloatArray]:
        return start - default * low - call * high, (1 - default - call) / firm.after_tax_rate

    def value(means: FloatArray) -> FloatArray:
        default, call = means[:2]
        cash, annuity = flows(policy.issue_point, default, call)
        cash += (kept - paid) * annuity - firm.issue_cost
        w = cash / (policy.issue_point - default * recovered - call * high)
        default, call = means[2:]
        cash, annuity = flows(y, default, call)
        equity = cash - paid * annuity + call * (w * high - price)
        return np.array([equity, kept * annuity + default * w * recovered + call * price])

    means = np.vstack([_one_cycle(policy, start, paths, rng) for start in (policy.issue_point, y)])
    errors = value(means).std(axis=1, ddof=1) / math.sqrt(BATCHES)
    return SimulatedValues(*map(float, (*value(means.mean(axis=1)), *errors)))
