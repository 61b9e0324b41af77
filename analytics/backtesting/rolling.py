"""Plan from the past alone, replay the future, and compare the promise with the delivery."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from invsim.errors import InputError, InvsimWarning, number, one_of, warn, whole
from invsim.model.costs import Costs
from invsim.model.demand import Floats
from invsim.model.display import Tabular
from invsim.model.history import SalesHistory, first_periods
from invsim.model.supply import Supplier

from ..items.item import Item, item_defaults, items_of, measure_of, wanted
from ..methods.from_forecast import plannable
from ..methods.normal import normal_levels
from invsim.engines.compiled.sweep import replay, split
from ..planning.catalogue import AHEAD, METHODS, plan
from ..planning.table import describe_item
from .scores import pooled, scored

# What the allowed loss is multiplied by when the formula's target is moved in hindsight.
# The first is the target as given.
_HINDSIGHT = np.exp(np.concatenate([[0], np.linspace(3, -6, 61), -np.geomspace(6.3, 550, 59)]))
_PLAN_COLUMNS = {
    "sku": "sku",
    "method": "answered_by",
    "demand_class": "demand_class",
    "reorder_point": "reorder_point",
    "order_up_to": "order_up_to",
    "target": "target",
    "estimate": "promised",
    "low": "promised_low",
    "high": "promised_high",
}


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
    lead_time: Any = None,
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
    items: Any = None,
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
    methods = dict.fromkeys(one_of("method", name, METHODS) for name in asked)
    sales = demand.quantities.to_numpy(float)
    edges = _edges(sales.shape[1], holdout, origins)
    settings: dict[str, Any] = {
        "lead_time": lead_time,
        "target": target,
        "order_up_to": order_up_to,
        "order_quantity": order_quantity,
        "order_cover": order_cover,
        "costs": costs,
        "supplier": supplier,
        "review_period": review_period,
        "distribution": distribution,
    }
    skus = items_of(demand, item_defaults(**settings), items)
    if not all(isinstance(item.lead_time, Real | None) for item in skus):
        raise InputError("A backtest needs fixed lead times. Give lead_time in periods.")
    if supplier and supplier.outages:
        raise InputError("A backtest needs a supplier without outages. Use simulate for those.")
    if all(item.target is None for item in skus):
        raise InputError("Give the service to reach: target=0.95, or --target 0.95.")
    settings |= {"items": items, "seed": seed, "workers": workers, "progress": progress}

    if measure_of(skus, "fill_rate") != "fill_rate":
        raise InputError("A backtest scores the fill_rate. Take the measure out of the items.")
    if distribution != "empirical" and set(methods) <= {*AHEAD, "normal"}:
        warn(f"These methods fit their own distribution, so {distribution} was not used.")
    answered = np.array(wanted(skus, only))
    pasts = {origin: first_periods(demand, origin) for origin in edges[:-1]}
    plans = {
        name: [_plan_at(past, name, settings | {"only": only}) for past in pasts.values()]
        for name in methods
        if name != "normal"
    }
    known = {origin: past.quantities.to_numpy(float)[answered] for origin, past in pasts.items()}
    sales, skus = sales[answered], list(itertools.compress(skus, answered))
    plans["normal"], normal_lost, normal_stock = _baseline(sales, known, skus, edges)
    windows = pd.concat(
        [_replayed(sales, skus, edges, plans[name]).assign(method=name) for name in plans],
        ignore_index=True,
    )
    windows.insert(0, "method", windows.pop("method"))
    if not windows["demand"].sum():
        raise InputError(
            f"No SKU has sales both before and after period {edges[0]}, so there is nothing to "
            "replay. Give a longer history, or change holdout (--holdout)."
        )
    stand_ins = windows[
        (windows["method"] == "calibrated") & (windows["answered_by"] == "forecast")
    ]
    if len(stand_ins):
        warn(
            f"Too few SKUs or periods to calibrate at {stand_ins['origin'].nunique()} of {origins} "
            "origins, where the uncalibrated method forecast answered."
        )
    by_sku = scored(windows)
    by_method = pooled(by_sku, ["method"], seed)
    reached = 1 - normal_lost / by_method["demand"].iloc[-1]
    by_method["normal_on_hand"] = _stock_for(by_method["fill_rate"], reached, normal_stock)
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


def _plan_at(past: SalesHistory, method: str, settings: dict[str, Any]) -> pd.DataFrame:
    if method in AHEAD:
        settings = settings | {"distribution": "empirical"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InvsimWarning)  # said once, not at every origin
        table = plan(past, method=method, **settings)
    if method not in AHEAD:  # their interval is that of a simulation, not of a promise
        table = table.drop(columns=["low", "high"], errors="ignore")
    return _tidy(table, past.quantities.shape[1])


def _tidy(table: pd.DataFrame, origin: int) -> pd.DataFrame:
    table = table.reindex(columns=list(_PLAN_COLUMNS)).rename(columns=_PLAN_COLUMNS)
    table.insert(1, "origin", origin)
    return table.dropna(subset="reorder_point").astype({"reorder_point": int, "order_up_to": int})


def _replayed(
    sales: Floats, items: list[Item], edges: list[int], plans: list[pd.DataFrame]
) -> pd.DataFrame:
    """The plans with their outcomes. Each holds until its SKU's next, or the end."""
    table = pd.concat([each for each in plans if len(each)] or plans).sort_index(kind="stable")
    origins = table["origin"].to_numpy()
    levels = table[["reorder_point", "order_up_to"]].to_numpy(float)
    totals = np.zeros((len(table), 4))
    for row, places in table.groupby(level=0).indices.items():
        low, high = levels[places, :1], levels[places, 1:]
        run = replay(sales[row], [*origins[places], edges[-1]], low, high, items[row])
        totals[places] = np.column_stack(run[:4])
    periods, demand, lost, on_hand = totals.T
    return table.assign(
        fill_rate=1 - lost / np.where(demand > 0, demand, np.nan),
        mean_on_hand=on_hand / np.where(periods > 0, periods, np.nan),
        periods=periods.astype(int),
        demand=demand.astype(int),
        lost=lost.astype(int),
    )


def _baseline(
    sales: Floats, known: dict[int, Floats], items: list[Item], edges: list[int]
) -> tuple[list[pd.DataFrame], Floats, Floats]:
    """The normal formula's plans; and its units lost and stock as its target is moved.

    These are the levels that `plan` gives, without its simulation of every row.
    """
    plans: dict[int, dict[int, dict[str, Any]]] = {origin: {} for origin in edges[:-1]}
    lost, stock = np.zeros((2, len(_HINDSIGHT)))
    for row, (item, demand) in enumerate(zip(items, sales, strict=True)):
        levels = {}
        for origin, rows in plans.items():
            seen = known[origin][row]
            past = replace(item, demand=seen[~np.isnan(seen)].astype(np.int64))
            if not plannable(past):
                continue
            losses = np.minimum((1 - (item.target or 0)) * _HINDSIGHT, 1)
            levels[origin] = np.array(normal_levels(past, losses))
            low, high, loss = levels[origin][:, 0]
            rows[row] = describe_item(past) | {"reorder_point": low, "order_up_to": high}
            rows[row] |= {"method": "normal", "target": item.target, "estimate": 1 - loss}
        if levels:
            low, high, _ = np.stack(list(levels.values()), axis=1)
            run = replay(demand, [*levels, edges[-1]], low, high, item)
            lost += run.lost.sum(axis=0)
            stock += run.on_hand.sum(axis=0) / max(run.periods.sum(), 1)
    tables = [
        _tidy(pd.DataFrame.from_dict(rows, orient="index"), origin)
        for origin, rows in plans.items()
    ]
    return tables, lost, stock


def _stock_for(fill_rates: Floats, reached: Floats, stock: Floats) -> Floats:
    """The stock at each of `fill_rates` along the formula's curve; NaN beyond its ends."""
    order = np.lexsort((stock, reached))
    rises = order[np.diff(reached[order], prepend=-1) > 0]
    return np.asarray(np.interp(fill_rates, reached[rises], stock[rises], np.nan, np.nan))
