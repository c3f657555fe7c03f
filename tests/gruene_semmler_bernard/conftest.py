import numpy as np
import pytest

from credit_lib import gruene_semmler_bernard as gsb


@pytest.fixture
def random_firm():
    """A firm from a seed, far from the paper's. `stretch` widens most ranges by that factor."""

    def draw(seed, stretch=1.0):
        rng = np.random.default_rng(seed)

        def between(low, high, stretch=stretch):
            return np.exp(rng.uniform(np.log(low / stretch), np.log(high * stretch)))

        return gsb.Firm(
            productivity=between(0.1, 1),
            output_exponent=between(0.4, 1.6, stretch**0.3),
            adjustment_exponent=rng.choice([0, between(0.1, 3, 1)], p=[0.1, 0.9]),
            depreciation=between(0.03, 0.4),
            rate=between(0.02, 0.3),
            premium_flatness=rng.choice([np.inf, between(0.1, 1000)], p=[0.3, 0.7]),
            max_investment=between(0.05, 2),
            cost_convexity=rng.choice([1, between(1, 3, 1)], p=[0.8, 0.2]),
        )

    return draw
