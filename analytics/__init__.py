"""Measures from logs, β0 and its correctors, exact answers, design, tuning and backtests."""

from invsim.analytics.backtesting import Backtest, backtest
from invsim.analytics.catalogue import plan
from invsim.analytics.comparison import Comparison, compare
from invsim.analytics.corrector import Corrector
from invsim.analytics.correctors import fit_corrector, load_corrector
from invsim.analytics.demand_fit import demand_class, fit_demand
from invsim.analytics.evaluation import evaluate
from invsim.analytics.exact_measures import Exact, exact
from invsim.analytics.initial import initial_fill_rate
from invsim.analytics.item_design import Design, design, frontier
from invsim.analytics.log_measures import measure
from invsim.analytics.observed import analyze
from invsim.analytics.optimum import Optimum, optimal
from invsim.analytics.tuning import Tuned, tune

__all__ = [
    "Backtest",
    "Comparison",
    "Corrector",
    "Design",
    "Exact",
    "Optimum",
    "Tuned",
    "analyze",
    "backtest",
    "compare",
    "demand_class",
    "design",
    "evaluate",
    "exact",
    "fit_corrector",
    "fit_demand",
    "frontier",
    "initial_fill_rate",
    "load_corrector",
    "measure",
    "optimal",
    "plan",
    "tune",
]
