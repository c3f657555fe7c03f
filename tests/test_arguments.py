"""Three classes are called Firm, so a wrong object is an easy slip. It is refused by name."""

import inspect

import pytest

from credit_lib import dangl_zechner as dz
from credit_lib import gruene_semmler_bernard as gsb
from credit_lib import huang_ju_ouyang as hjo

FUNCTIONS = [
    function
    for paper in (dz, hjo, gsb)
    for function in map(vars(paper).get, paper.__all__)
    if inspect.isfunction(function)
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_another_papers_firm_is_refused(function):
    paper = function.__module__.split(".")[1]
    parameters = inspect.signature(function).parameters.values()
    first, *others = (p.name for p in parameters if p.default is p.empty)
    wrong = hjo.Firm() if paper == "dangl_zechner" else dz.Firm()
    with pytest.raises(ValueError, match=rf"{first} must be a {paper}\."):
        function(wrong, *[1.0] * len(others))


def test_a_volatility_is_not_taken_for_shocks():
    with pytest.raises(ValueError, match=r"shocks must be a gruene_semmler_bernard\.Shocks"):
        gsb.default_surface(gsb.Firm(), 0.5)
