"""Property-based checks for policies and event logs."""

from invsim.testing.invariants import INVARIANTS, check_events
from invsim.testing.policy_checks import check_policy
from invsim.testing.strategies import demands, histories, policies, systems

__all__ = [
    "INVARIANTS",
    "check_events",
    "check_policy",
    "demands",
    "histories",
    "policies",
    "systems",
]
