import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import invgauss

from credit_lib.first_passage import exit_probability, hit_probability, survival_probability


@pytest.mark.parametrize("volatility", [0.01, 0.2, 1.0])
def test_the_time_to_fall_is_inverse_gaussian(volatility):
    t, shape = np.array([0.5, 9.0, 10.0, 40.0]), 0.5**2 / volatility**2
    expected = invgauss.cdf(t, 0.5 / 0.05 / shape, scale=shape)
    assert_allclose(hit_probability(0.5, -0.05, volatility, t), expected, rtol=1e-9)


@pytest.mark.parametrize(("drift", "volatility"), [(0, 0.3), (0.05, 0.02), (-0.1, 0.8)])
def test_the_motion_leaves_by_one_side_or_stays(drift, volatility):
    x, t = np.linspace(0, 1, 6), np.array([[0.01], [3], [50]])
    floor = exit_probability(x, 1, drift, volatility, t)
    ceiling = exit_probability(1 - x, 1, -drift, volatility, t)
    assert_allclose(floor + ceiling + survival_probability(x, 1, drift, volatility, t), 1)


def test_in_the_long_run_it_is_the_gamblers_ruin():
    ratio = np.exp(-2 * 0.03 / 0.3**2)
    assert_allclose(exit_probability(0.4, 1, 0.03, 0.3, 200), (ratio**0.4 - ratio) / (1 - ratio))
