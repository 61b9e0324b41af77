"""Ordering rules: the contract, the registry and the built-in rules."""

from invsim.policies.base_stock import BaseStock
from invsim.policies.batches import Batches
from invsim.policies.capped_base_stock import CappedBaseStock
from invsim.policies.capped_min_max import CappedMinMax
from invsim.policies.constant_order import ConstantOrder
from invsim.policies.contract import Policy, State, tunable
from invsim.policies.fixed_quantity import FixedQuantity
from invsim.policies.forecast_cover import ForecastCover
from invsim.policies.min_max import MinMax
from invsim.policies.registry import get_policy, load_plugin, register, registered

__all__ = [
    "BaseStock",
    "Batches",
    "CappedBaseStock",
    "CappedMinMax",
    "ConstantOrder",
    "FixedQuantity",
    "ForecastCover",
    "MinMax",
    "Policy",
    "State",
    "get_policy",
    "load_plugin",
    "register",
    "registered",
    "tunable",
]
