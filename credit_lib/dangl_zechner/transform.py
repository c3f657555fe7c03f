"""What recapitalisation adds to the default probability, by inverting its Laplace transform.

Discounted at a rate s, the renewal equation (eq. 24) is a geometric series in the price of 1 paid
at a call. The inversion sums the Bromwich integral along a vertical line with Euler's averaging.
A contour that bends left would need fewer points, but fails at low volatility, where default
comes almost on schedule and the transform grows to the left.
"""

import cmath
import math

import numpy as np
from numba import njit, vectorize
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from credit_lib._checks import FloatArray
from credit_lib._errors import NoSolution
from credit_lib.first_passage import hit_probability

# The line's abscissa times the horizon. Aliasing costs exp(-2 * DAMPING) and rounding
# 1e-16 * exp(DAMPING), so both are about 1e-11.
DAMPING = 12.5
# Binomial weights with which the last partial sums of the alternating series are averaged.
EULER = np.array([math.comb(14, j) / 2**14 for j in range(15)])
MOST_TERMS = 100_000


@register_jitable
def least_terms(nu: float, sigma: float, horizon: float) -> int:
    """Terms that pass the resonances of a firm that recapitalises at nearly regular intervals."""
    return 30 + int(2.5 * abs(nu) * math.sqrt(horizon) / sigma)


@njit(cache=True, error_model="numpy")
def _excess(
    u: float, a: float, b: float, nu: float, sigma: float, t: float, calls: float, after: bool
) -> float:
    """Invert at horizon t. The log state is u below the call barrier, which is b above the issue
    point and a + b above the default barrier. With `after`, count every default after a call."""
    variance, least = sigma**2, least_terms(nu, sigma, t)
    # A line through the saddle point keeps the digits of a tiny probability.
    saddle = ((u + a) ** 2 / t - nu**2 * t) / (2 * variance)
    abscissa = (DAMPING + max(saddle, 0.0)) / t
    sums, total, largest, previous, settled = np.zeros(len(EULER)), 0.0, 0.0, math.inf, 0
    for k in range(MOST_TERMS):
        s = complex(abscissa, k * math.pi / t)
        root = cmath.sqrt(nu**2 + 2 * variance * s) / variance
        m1, m2 = root - nu / variance, -root - nu / variance
        below, above = cmath.exp(-2 * root * a), cmath.exp(-2 * root * b)
        band, fall = 1 - below * above, cmath.exp(m2 * b)
        cycle = cmath.exp(-m1 * b) * (1 - below) / band
        cycles = (1 if calls == math.inf else 1 - cycle**calls) / (1 - cycle)
        # Rise to the call barrier without defaulting, restart at the issue point and fall.
        path = cmath.exp(abscissa * t - m1 * u + m2 * a) * (1 - cmath.exp(-2 * root * (a + b - u)))
        term = (path / band * ((1 - fall) * cycles + after * fall) / (s * t)).real
        total += term / 2 if k == 0 else (-1) ** k * term
        largest = max(largest, abs(term))
        sums[k % len(EULER)] = total
        if k >= least - 3:
            average = 0.0
            for j, weight in enumerate(EULER):
                average += weight * sums[(k - j) % len(EULER)]
            close = abs(average - previous) <= 1e-11 * abs(average) + 1e-15 * largest
            settled, previous = settled + 1 if close else 0, average
            if settled == 3:
                return max(average, 0.0)
    return math.nan


@vectorize(cache=True)
def _excesses(
    u: float, a: float, b: float, nu: float, sigma: float, t: float, calls: float, after: bool
) -> float:
    return 0.0 if b == math.inf or calls == 0 else _excess(u, a, b, nu, sigma, t, calls, after)


def default_probability(
    x: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    nu: ArrayLike,
    sigma: ArrayLike,
    horizon: ArrayLike,
    max_calls: float = math.inf,
    after_call: bool = False,
) -> FloatArray:
    """Eq. 25 at a log distance x in [0, a + b] from default. Unchecked; all arguments broadcast.

    a = ln(issue point / default barrier), b = ln(call barrier / issue point), infinite for a
    static policy, nu is the drift of the log state, and the horizon is positive.
    """
    to_call = np.maximum(np.add(a, b) - x, 0.0)
    with np.errstate(under="ignore", invalid="ignore"):
        excess = _excesses(to_call, a, b, nu, sigma, horizon, float(max_calls), after_call)
    if np.isnan(excess).any():
        raise NoSolution("the default probability did not converge: the volatility is too low")
    static = 0.0 if after_call else hit_probability(x, nu, sigma, horizon)
    return np.minimum(static + excess, 1.0)
