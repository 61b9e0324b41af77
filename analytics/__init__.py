"""Measures from logs, β0 and its correctors, exact answers, design, tuning and backtests."""

from .backtesting.rolling import Backtest, backtest
from .correctors.contract import Corrector
from .correctors.fitting import fit_corrector, load_corrector
from .forecasting.contract import Forecast, Forecaster
from .forecasting.demand_fit import demand_class, fit_demand
from .logs.measures import measure
from .logs.observed import analyze
from .planning.catalogue import plan
from .planning.evaluation import evaluate
from .planning.moving import schedule
from .planning.order_list import order
from .planning.single import Design, design, frontier
from .search.comparison import Comparison, compare
from .search.tuning import Tuned, tune
from .theory.exact_measures import Exact, exact
from .theory.initial import initial_fill_rate
from .theory.optimum import Optimum, optimal

__all__ = [
    "Backtest",
    "Comparison",
    "Corrector",
    "Design",
    "Exact",
    "Forecast",
    "Forecaster",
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
    "order",
    "plan",
    "schedule",
    "tune",
]
