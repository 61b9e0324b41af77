"""Simulate inventory policies and set their parameters."""

import importlib
from pathlib import Path
from types import ModuleType

# In a checkout, analytics/, policies/ and scenarios/ stand beside this folder, not in it.
if not (Path(__file__).parent / "policies").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

from invsim.engines.network_simulation import NetworkSimulation
from invsim.engines.simulation import Simulation, simulate
from invsim.engines.stepping import Stepper
from invsim.errors import InputError, InvsimError, InvsimWarning, PolicyError
from invsim.io.events import read_events, write_events
from invsim.io.handback.purchases import write_purchase_lines
from invsim.io.handback.rules import write_rules
from invsim.io.sales import read_sales
from invsim.model.allocation import Allocation, Claim
from invsim.model.correlated import Autoregressive, MarkovModulated
from invsim.model.costs import Costs
from invsim.model.demand_process import DemandProcess
from invsim.model.distributions import Discrete, NegativeBinomial, Poisson, ZeroInflated
from invsim.model.extensions import register
from invsim.model.history import SalesHistory
from invsim.model.network import Location, Network
from invsim.model.own_measures import Measure
from invsim.model.patterns import Arrivals, Phases, Replay, Transactions
from invsim.model.processes import Process, Stock
from invsim.model.shelf_life import ShelfLife
from invsim.model.snapshot import OpenOrder, Snapshot
from invsim.model.supply import RandomLeadTime, RandomOutages, Supplier
from invsim.model.system import Customers, System

__version__ = "0.1.0"

__all__ = [
    "Allocation",
    "Arrivals",
    "Autoregressive",
    "Claim",
    "Costs",
    "Customers",
    "DemandProcess",
    "Discrete",
    "InputError",
    "InvsimError",
    "InvsimWarning",
    "Location",
    "MarkovModulated",
    "Measure",
    "NegativeBinomial",
    "Network",
    "NetworkSimulation",
    "OpenOrder",
    "Phases",
    "Poisson",
    "PolicyError",
    "Process",
    "RandomLeadTime",
    "RandomOutages",
    "Replay",
    "SalesHistory",
    "ShelfLife",
    "Simulation",
    "Snapshot",
    "Stepper",
    "Stock",
    "Supplier",
    "System",
    "Transactions",
    "ZeroInflated",
    "read_events",
    "read_sales",
    "register",
    "simulate",
    "write_events",
    "write_purchase_lines",
    "write_rules",
]


def __getattr__(name: str) -> ModuleType:
    """Load the heavier sub-packages when they are first used."""
    if name in ("analytics", "report", "scenarios", "testing"):
        return importlib.import_module(f"invsim.{name}")
    raise AttributeError(f"module 'invsim' has no attribute {name!r}")
