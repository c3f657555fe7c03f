"""Huang, Ju and Ou-Yang (2003): optimal capital structure with a stochastic interest rate.

A firm rolls over debt of a fixed maturity, and defaults when its assets first fall to a barrier.
The short rate is constant or follows the Vasicek model. Equation numbers are the paper's.
"""

from credit_lib.huang_ju_ouyang.optimum import OptimalStructure, optimal_structure
from credit_lib.huang_ju_ouyang.parameters import Firm, Vasicek
from credit_lib.huang_ju_ouyang.valuation import CapitalStructure, capital_structure

__all__ = [
    "CapitalStructure",
    "Firm",
    "OptimalStructure",
    "Vasicek",
    "capital_structure",
    "optimal_structure",
]
