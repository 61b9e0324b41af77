"""Plan from the past alone, replay the future, and compare the promise with the delivery."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from invsim.errors import InputError, InvsimWarning, number, one_of, warn, whole
from invsim.io.opening.sources import Source
from invsim.model.costs import Costs
from invsim.model.display import Tabular
from invsim.model.history import SalesHistory
from invsim.model.supply import RandomLeadTime, Supplier

from ..forecasting.registry import DEFAULT_FORECASTER, FORECASTERS
from ..forecasting.windows import split
from ..items.catalogue import Catalogue, LeadTime, catalogue_of
from ..items.item import Goal
from ..methods.contract import Context, Method, Proposal
from ..methods.from_forecast import Calibrated, FromForecast
from ..methods.normal import Normal
from ..methods.registry import METHODS, propose
from ..planning.request import require_goal
from .baseline import normal_baseline
from .scores import Planned, pooled, replayed, scored


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Tabular):
    """What plans promised, and what they delivered on periods that they never saw.

    In every table ``promised`` is the fill rate that the method expected, ``fill_rate`` the one
    delivered, and ``mean_on_hand`` the units of stock that it took.

    Attributes
    ----------
    by_method
        Units pooled over the catalogue; `summary` returns it too. ``low`` and ``high`` are a
        95% bootstrap interval over SKUs, and ``on_target`` is the share of SKUs that reached
        their target. ``normal_on_hand`` is the stock with which the normal formula delivers the
        same once its target is moved in hindsight. ``unplanned`` is the share of demand that
        is left out because its SKU had no plan yet.
    by_class, by_sku
        The same by demand class, as known at a SKU's first plan, and by SKU.
    plans
        A row per method, SKU and ``origin``, which is the number of periods that the plan saw.
    """

    by_method: pd.DataFrame
    by_class: pd.DataFrame
    by_sku: pd.DataFrame
    plans: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """A row per method."""
        return self.by_method


def backtest(
    demand: SalesHistory,
    *,
    lead_time: LeadTime = None,
    target: float | None = None,
    method: str | Sequence[str] = "calibrated",
    holdout: float = 0.4,
    origins: int = 3,
    order_up_to: int | None = None,
    order_quantity: int | None = None,
    order_cover: float | None = None,
    costs: Costs | None = None,
    supplier: Supplier | None = None,
    review_period: int | None = None,
    distribution: str = "empirical",
    items: Source | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
    only: Sequence[str] | None = None,
) -> Backtest:
    """Run `plan` on the past at several origins, and replay the sales that followed.

    Each SKU starts with a full shelf at its first plan. Its stock and open orders carry over
    to the next, and its unknown periods are skipped. The other arguments are those of `plan`.

    Parameters
    ----------
    method
        One design method or several. ``normal`` always runs beside them as the baseline.
    holdout
        The share of the periods, at the end, to replay.
    origins
        How many times to plan, evenly spaced through those periods.

    Examples
    --------
    >>> sales = np.random.default_rng(1).negative_binomial(2, 0.2, size=(30, 100))
    >>> result = backtest(SalesHistory(pd.DataFrame(sales)), lead_time=2, target=0.95)
    >>> result.summary().set_index("method")["fill_rate"].round(1).to_dict()
    {'calibrated': 1.0, 'normal': 0.9}
    """
    if not isinstance(demand, SalesHistory):
        raise InputError("A backtest needs a sales history. Read one with invsim.read_sales.")
    asked = method if isinstance(method, list | tuple) else [method]
    methods = [METHODS[name] for name in dict.fromkeys(one_of("method", n, METHODS) for n in asked)]
    edges = _edges(demand.quantities.shape[1], holdout, origins)
    catalogue = catalogue_of(
        demand,
        Goal(target, "fill_rate", order_up_to, order_quantity, order_cover),
        lead_time=lead_time,
        review_period=review_period,
        supplier=supplier,
        costs=costs,
        distribution=distribution,
        table=items,
        only=only,
    )
    _check(catalogue)
    methods = [each for each in methods if each.name != Normal.name]
    if distribution != "empirical" and all(each.looks_ahead for each in methods):
        warn(f"These methods fit their own distribution, so {distribution} was not used.")

    forecaster = FORECASTERS[DEFAULT_FORECASTER]
    context = Context(catalogue, forecaster, None, whole("seed", seed), workers, progress)
    sales = demand.quantities.to_numpy(float)[catalogue.wanted]
    pasts = [catalogue.until(origin) for origin in edges[:-1]]
    baseline = normal_baseline(sales, pasts, edges)
    plans = {each.name: _plans(each, pasts, edges, context) for each in methods}
    plans[Normal.name] = baseline.plans
    windows = pd.concat(
        [replayed(name, sales, made, edges[-1]) for name, made in plans.items()], ignore_index=True
    )
    if not windows["demand"].sum():
        raise InputError(
            f"No SKU has sales both before and after period {edges[0]}, so there is nothing to "
            "replay. Give a longer history, or change holdout (--holdout)."
        )
    asked_calibrated = windows[windows["method"] == Calibrated.name]
    stand_ins = asked_calibrated[asked_calibrated["answered_by"] == FromForecast.name]
    if len(stand_ins):
        warn(
            f"Too few SKUs or periods to calibrate at {stand_ins['origin'].nunique()} of {origins} "
            "origins, where the uncalibrated method forecast answered."
        )
    by_sku = scored(windows)
    by_method = pooled(by_sku, ["method"], seed)
    by_method["normal_on_hand"] = baseline.stock_for(by_method["fill_rate"])
    by_method["unplanned"] = 1 - by_method["demand"] / np.nansum(sales[:, edges[0] :])
    return Backtest(by_method, pooled(by_sku, ["method", "demand_class"], seed), by_sku, windows)


def _edges(periods: int, holdout: float, origins: int) -> list[int]:
    if not 0 < number("holdout", holdout, -np.inf) < 1:
        raise InputError(f"holdout must lie between 0 and 1 (0.4 for 40%), not {holdout}.")
    held, origins = round(holdout * periods), whole("origins", origins, 1)
    if held < origins or periods - held < 2:
        raise InputError(
            f"A holdout of {holdout} leaves {periods - held} periods to plan from and {held} to "
            f"replay; at least 2 and {origins} are needed. Give a longer history, or change "
            "holdout (--holdout) or origins (--origins)."
        )
    return split(periods - held, periods, origins)


def _check(catalogue: Catalogue) -> None:
    if any(isinstance(item.terms.lead_time, RandomLeadTime) for item in catalogue.items):
        raise InputError("A backtest needs fixed lead times. Give lead_time in periods.")
    if any(item.terms.supplier.outages for item in catalogue.items):
        raise InputError("A backtest needs a supplier without outages. Use simulate for those.")
    if catalogue.measure != "fill_rate":
        raise InputError("A backtest scores the fill_rate. Take the measure out of the items.")
    require_goal(catalogue)


def _plans(
    method: Method, pasts: Sequence[Catalogue], edges: Sequence[int], context: Context
) -> list[list[Planned]]:
    """For each SKU, its plan at each origin at which it got one."""
    plans: list[list[Planned]] = [[] for _ in context.catalogue.wanted]
    for past, origin, end in zip(pasts, edges, edges[1:], strict=False):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InvsimWarning)  # said once, not at every origin
            outcomes = propose(method, replace(context, catalogue=past, horizon=end - origin))
        for made, item, outcome in zip(plans, past.chosen, outcomes, strict=True):
            if isinstance(outcome, Proposal):
                promise = outcome.promise
                # Other methods' ranges are for the long run, and not for a window.
                ends = (promise.low, promise.high) if method.looks_ahead else (np.nan, np.nan)
                planned = Planned(
                    item, origin, outcome.policy, outcome.method, promise.estimate, *ends
                )
                made.append(planned)
    return plans
