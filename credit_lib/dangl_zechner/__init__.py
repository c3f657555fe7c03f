"""Dangl and Zechner (2004): credit risk when firms recapitalise."""

from credit_lib.dangl_zechner.firm import Firm
from credit_lib.dangl_zechner.optimum import optimal_policy
from credit_lib.dangl_zechner.policy import Fit, Policy

__all__ = ["Firm", "Fit", "Policy", "optimal_policy"]
