"""Ordering rules: the contract, the registry and the built-in rules."""

from .base_stock import BaseStock
from .batches import Batches
from .capped_base_stock import CappedBaseStock
from .capped_min_max import CappedMinMax
from .constant_order import ConstantOrder
from .contract import Policy, State, tunable
from .fixed_quantity import FixedQuantity
from .forecast_cover import ForecastCover
from .min_max import MinMax
from .plugins import load_plugin
from .registry import get_policy, register, registered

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
