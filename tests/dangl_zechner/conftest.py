import numpy as np
import pytest

from credit_lib import NoSolution
from credit_lib import dangl_zechner as dz


@pytest.fixture(scope="session")
def random_firms():
    """A thousand firms from a wide box of plausible parameters."""
    draw = np.random.default_rng(2004).uniform

    def firm():
        rate, personal = draw(0.01, 0.10), draw(0, 0.4)
        return dz.Firm(
            rate=rate,
            personal_tax=personal,
            corporate_tax=personal + draw(0.03, 0.20),
            volatility=draw(0.05, 0.6),
            drift=draw(-0.03, rate * (1 - personal) / 2),
            issue_cost=draw(0.002, 0.05),
            call_premium=draw(0, 0.1),
            bankruptcy_cost=draw(0.05, 0.6),
        )

    return [firm() for _ in range(1000)]


@pytest.fixture(scope="session")
def solved(random_firms):
    """For the dynamic (True) and static (False) model, each firm's policy or its NoSolution."""

    def attempt(firm, dynamic):
        try:
            return dz.optimal_policy(firm, dynamic)
        except NoSolution as error:
            return error

    return {dynamic: [attempt(firm, dynamic) for firm in random_firms] for dynamic in (True, False)}


@pytest.fixture(scope="session")
def policies(solved):
    return {key: [p for p in found if isinstance(p, dz.Policy)] for key, found in solved.items()}
