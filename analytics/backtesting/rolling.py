"""Plan from the past alone, replay the future, and compare the promise with the delivery."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from invsim.errors import InputError, InvsimWarning, number, warn, whole
from invsim.io.opening.sources import Source
from invsim.model.costs import Costs
from invsim.model.display import Tabular
from invsim.model.history import SalesHistory
from invsim.model.supply import RandomLeadTime, Supplier

from ..forecasting.windows import split
from ..items.catalogue import Catalogue, LeadTime, Life
from ..methods.contract import Context
from ..methods.from_forecast import FromForecast
from ..methods.normal import Normal
from ..parallel.kept import Resume
from ..planning.request import Request, in_whole_periods
from .baseline import normal_baseline
from .contenders import Choice, Contender, contender
from .scores import Planned, pooled, replayed, scored


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Tabular):
    """What plans promised, and what they delivered on periods that they never saw.

    In every table ``promised`` is the fill rate that the method expected, ``fill_rate`` the one
    delivered, ``mean_on_hand`` the units of stock that it took, and ``cost`` is per period. With a
    shelf life, ``wasted`` is the units scrapped, ``waste_share`` their share of the units sold or
    scrapped, and ``promised_waste`` the share that the method expected.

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
    by_window
        The catalogue from each origin to the next; ``period`` is the first one after the origin.
    """

    by_method: pd.DataFrame
    by_class: pd.DataFrame
    by_sku: pd.DataFrame
    plans: pd.DataFrame
    by_window: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)

    def summary(self) -> pd.DataFrame:
        """A row per method."""
        return self.by_method


def backtest(
    demand: SalesHistory,
    *,
    lead_time: LeadTime = None,
    target: float | None = None,
    method: Choice | Sequence[Choice] = "calibrated",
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
    replan_every: int | str | None = None,
    warmup: int = 0,
    future: Source | None = None,
    forecaster: object = None,
    scheduler: str | None = None,
    resume: Resume = None,
    shelf_life: Life = None,
) -> Backtest:
    """Plan from the past at several origins, and replay the sales that followed.

    Each SKU starts with a full shelf at its first plan. Its stock and open orders carry over
    to the next, and its unknown periods are skipped. The other arguments are those of `plan`.

    Parameters
    ----------
    method
        One or several of: a method of `plan`; ``"schedule"``; ``"order"``; a policy, which runs
        as it is; a policy's name or class, which is tuned on each SKU's past. Where there is a
        target, ``normal`` runs beside them as the baseline.
    holdout
        The share of the periods, at the end, to replay.
    origins
        How many times to plan, evenly spaced through those periods. A plan's horizon runs to
        the next origin. Until then, orders keep the forecast of their origin.
    replan_every
        In place of `origins`: the periods between them, or text such as ``"4w"``.
    warmup
        Periods at the start of the holdout that are replayed, but not scored.

    Examples
    --------
    >>> sales = np.random.default_rng(1).negative_binomial(2, 0.2, size=(30, 100))
    >>> result = backtest(SalesHistory(pd.DataFrame(sales)), lead_time=2, target=0.95)
    >>> result.summary().set_index("method")["fill_rate"].round(1).to_dict()
    {'calibrated': 1.0, 'normal': 0.9}
    """
    if not isinstance(demand, SalesHistory):
        raise InputError("A backtest needs a sales history. Read one with invsim.read_sales.")
    edges = _edges(demand, holdout, origins, replan_every)
    first_scored = edges[0] + whole("warmup", warmup, 0, edges[-1] - edges[0] - 1)
    request = Request(
        lead_time=lead_time,
        target=target,
        order_up_to=order_up_to,
        order_quantity=order_quantity,
        order_cover=order_cover,
        costs=costs,
        supplier=supplier,
        review_period=review_period,
        distribution=distribution,
        items=items,
        seed=seed,
        workers=workers,
        progress=progress,
        only=only,
        future=future,
        forecaster=forecaster,
        scheduler=scheduler,
        resume=resume,
        shelf_life=shelf_life,
    )
    asked = method if isinstance(method, Sequence) and not isinstance(method, str) else [method]
    with request.opened() as opened:
        return _backtest(demand, opened, asked, edges, first_scored)


def _backtest(
    demand: SalesHistory,
    request: Request,
    asked: Sequence[Choice],
    edges: list[int],
    first_scored: int,
) -> Backtest:
    default, context = request.checked(demand)
    distribution, seed = request.distribution, context.seed
    _check(context.catalogue, Normal.name in asked)
    contenders = {each.name: each for each in (contender(choice, default) for choice in asked)}
    contenders.pop(Normal.name, None)
    if distribution != "empirical" and all(each.looks_ahead for each in contenders.values()):
        warn(f"These methods fit their own distribution, so {distribution} was not used.")
    if not any(each.looks_ahead for each in contenders.values()) and default.looks_ahead:
        for name in [n for n in ("future", "forecaster") if getattr(request, n) is not None]:
            warn(f"These methods make no forecast, so they have no use for {name}.")

    if not context.forecaster.reaches_back(demand, edges[:-1]):
        raise InputError(
            f"A backtest needs the forecasts that were made at its origins, from period {edges[0]} "
            "on. Give the table of forecasts a column cutoff, or leave out forecaster."
        )

    sales = demand.quantities.to_numpy(float)[context.catalogue.wanted]
    pasts = [context.catalogue.until(origin) for origin in edges[:-1]]
    baseline = normal_baseline(sales, pasts, first_scored)
    plans = {name: _plans(each, pasts, edges, context) for name, each in contenders.items()}
    plans[Normal.name] = baseline.plans
    tables = [replayed(name, sales, made, first_scored, context) for name, made in plans.items()]
    if not any(table["demand"].sum() for table in tables):
        raise InputError(
            f"No SKU has sales both before and after period {edges[0]}, so there is nothing to "
            "replay. Give a longer history, or change holdout (--holdout)."
        )
    windows = pd.concat([table for table in tables if len(table)], ignore_index=True)
    stand_ins = windows.query(f"answered_by == '{FromForecast.name}' and method != answered_by")
    if len(stand_ins):
        warn(
            f"Too few SKUs or periods to calibrate at {stand_ins['origin'].nunique()} of "
            f"{len(pasts)} origins, where the uncalibrated method forecast answered."
        )
    by_sku = scored(windows)
    by_method = pooled(by_sku, ["method"], seed)
    comparable = by_sku["target"].notna().all()
    by_method["normal_on_hand"] = (
        baseline.stock_for(by_method["fill_rate"]) if comparable else np.nan
    )
    by_method["unplanned"] = 1 - by_method["demand"] / np.nansum(sales[:, first_scored:])
    by_window = pooled(windows[windows["periods"] > 0], ["method", "origin"], seed)
    by_window.insert(2, "period", demand.quantities.columns[by_window["origin"]])
    by_class = pooled(by_sku, ["method", "demand_class"], seed)
    return Backtest(by_method, by_class, by_sku, windows, by_window=by_window)


def _edges(
    history: SalesHistory, holdout: float, origins: int, every: int | str | None
) -> list[int]:
    periods = history.quantities.shape[1]
    if not 0 < number("holdout", holdout, -np.inf) < 1:
        raise InputError(f"holdout must lie between 0 and 1 (0.4 for 40%), not {holdout}.")
    held, origins = round(holdout * periods), whole("origins", origins, 1) if every is None else 1
    if held < origins or periods - held < 2:
        raise InputError(
            f"A holdout of {holdout} leaves {periods - held} periods to plan from and {held} to "
            f"replay; at least 2 and {origins} are needed. Give a longer history, or change "
            "holdout (--holdout) or origins (--origins)."
        )
    if every is None:
        return split(periods - held, periods, origins)
    step = in_whole_periods("replan_every", every, history.period)
    return [*range(periods - held, periods, step), periods]


def _check(catalogue: Catalogue, asks_normal: bool) -> None:
    if any(isinstance(item.terms.lead_time, RandomLeadTime) for item in catalogue.items):
        raise InputError("A backtest needs fixed lead times. Give lead_time in periods.")
    if any(item.terms.supplier.outages for item in catalogue.items):
        raise InputError("A backtest needs a supplier without outages. Use simulate for those.")
    if catalogue.measure != "fill_rate":
        raise InputError("A backtest scores the fill_rate. Take the measure out of the items.")
    if asks_normal and not any(item.goal.target for item in catalogue.items):
        raise InputError("The method normal needs a target. Give target (--target).")


def _plans(
    tried: Contender, pasts: Sequence[Catalogue], edges: Sequence[int], context: Context
) -> list[list[Planned]]:
    """For each SKU, its plan at each origin at which it got one."""
    plans: list[list[Planned]] = [[] for _ in context.catalogue.wanted]
    for past, length in zip(pasts, np.diff(edges).tolist(), strict=True):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InvsimWarning)  # said once, not at every origin
            decided = tried.decide(replace(context, catalogue=past, horizon=length))
        for made, plan in zip(plans, decided, strict=True):
            made += [plan] if plan else []
    return plans
