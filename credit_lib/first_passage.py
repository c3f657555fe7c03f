"""Barrier probabilities of a Brownian motion with drift.

Distances, drift and volatility are those of the motion itself: in the models, of a logarithm.
The callers check their arguments.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from credit_lib._checks import FloatArray


def hit_probability(
    distance: ArrayLike, drift: ArrayLike, volatility: ArrayLike, horizon: ArrayLike
) -> FloatArray:
    """Probability of falling by `distance` at some time within `horizon` (> 0)."""
    x, nu, sigma, t = map(np.asarray, (distance, drift, volatility, horizon))
    s = sigma * np.sqrt(t)
    # At low volatility the reflected term is a huge factor times a tiny one: add their logs.
    reflected = np.exp(-2 * nu * x / sigma**2 + log_ndtr((nu * t - x) / s))
    return np.minimum(ndtr(-(x + nu * t) / s) + reflected, 1.0)
