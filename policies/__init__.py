"""Ordering rules: the contract, the registry and the built-in rules."""

from .base_stock import BaseStock
from .batches import Batches
from .capped_base_stock import CappedBaseStock
from .capped_min_max import CappedMinMax
from .constant_order import ConstantOrder
from .context import Context
from .contract import Policy, State, memory, tunable
from .echelon_base_stock import EchelonBaseStock
from .fixed_quantity import FixedQuantity
from .forecast_cover import ForecastCover
from .min_max import MinMax
from .min_max_by_period import MinMaxByPeriod
from .myopic import Myopic
from .plugins import load_plugin
from .projected_inventory_level import ProjectedInventoryLevel
from .registry import get_policy, register, registered
from .waste_aware import WasteAware

__all__ = [
    "BaseStock",
    "Batches",
    "CappedBaseStock",
    "CappedMinMax",
    "ConstantOrder",
    "Context",
    "EchelonBaseStock",
    "FixedQuantity",
    "ForecastCover",
    "MinMax",
    "MinMaxByPeriod",
    "Myopic",
    "Policy",
    "ProjectedInventoryLevel",
    "State",
    "WasteAware",
    "get_policy",
    "load_plugin",
    "memory",
    "register",
    "registered",
    "tunable",
]
