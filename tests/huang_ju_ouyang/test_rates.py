from decimal import Decimal, localcontext

import numpy as np
import pytest

from credit_lib import huang_ju_ouyang as hjo


def equation_4(rates, t):
    """The bond price as the paper writes it, in 80 digits."""
    with localcontext(prec=80):
        r, beta, t = map(Decimal, (rates.initial, rates.speed, t))
        alpha, v = Decimal(rates.mean) * beta, Decimal(rates.volatility) ** 2
        e = (-beta * t).exp()
        a = (v / (2 * beta**2) - alpha / beta) * t + (v / beta**3 - alpha / beta**2) * (e - 1)
        return float((a - v / (4 * beta**3) * (e * e - 1) - (1 - e) / beta * r).exp())


@pytest.mark.parametrize("speed", [1e-15, 1e-9, 1e-5, 1e-3, 0.0099, 0.0101, 0.05, 1, 5, 1000])
def test_bond_prices_keep_their_digits_at_any_speed(speed):
    rates = hjo.Vasicek(initial=-0.01, speed=speed, volatility=0.02)
    times = [0.0, 0.25, 5.0, 30.0]
    assert rates.discount(times) == pytest.approx([equation_4(rates, t) for t in times], rel=1e-12)


def test_without_mean_reversion_the_rate_is_a_brownian_motion():
    rates = hjo.Vasicek(initial=0.03, speed=1e-300, volatility=0.01)
    assert rates.discount(10) == pytest.approx(np.exp(-0.3 + 0.01**2 * 10**3 / 6), rel=1e-14)


def test_the_long_run_yield_is_the_slope_of_the_log_price():
    rates = hjo.Vasicek(initial=0.1, speed=0.3)
    slope = np.log(rates.discount(200) / rates.discount(201))
    assert rates.long_run_yield == pytest.approx(slope, rel=1e-10)


def test_a_negative_maturity_is_refused():
    with pytest.raises(ValueError, match="maturity must be at least 0"):
        hjo.Vasicek().discount([1, -1])
