"""Property-based checks for policies, your other parts, and event logs."""

from invsim.testing.extension_checks import check_demand, check_measure, check_process
from invsim.testing.invariants import INVARIANTS, check_events
from invsim.testing.network_strategies import networks
from invsim.testing.policy_checks import check_policy
from invsim.testing.strategies import demands, histories, policies, systems

__all__ = [
    "INVARIANTS",
    "check_demand",
    "check_events",
    "check_measure",
    "check_policy",
    "check_process",
    "demands",
    "histories",
    "networks",
    "policies",
    "systems",
]
