"""What an event log shows about each item: its demand, supply and ordering, and β0's bias."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.model.demand import Floats, Units
from invsim.model.distributions import empirical
from invsim.model.events import RunSettings, counted_rows, split_runs, units_of
from invsim.model.measures import FILL_RATES, MEASURES, WASTE_MEASURES, pool
from invsim.model.supply import RandomLeadTime, Supplier
from invsim.model.system import Customers, Shortage, System
from invsim.policies.min_max import MinMax

from ..theory.textbook import initial_curve
from .measures import run_measures
from .orders import ordering_of
from .supply import deliveries_of, lead_time_of, outages_of

_MAX_PERIODS = 50_000_000


@dataclass(frozen=True, eq=False)
class Observed:
    """One SKU's runs, and the system that they show. `notes` name what is assumed or left out.

    Attributes
    ----------
    demand
        Units per period, lost ones included, one run after another.
    lead_times
        The periods that each delivered order took.
    lead_time
        In whole periods, for a `System`; None if no order was delivered.
    levels, plain
        (s, S), and whether that rule with `supplier`'s rounding gives the orders in the log.
    """

    sku: str
    settings: RunSettings
    runs: list[pd.DataFrame]
    demand: Units
    lead_times: Floats
    lead_time: int | RandomLeadTime | None
    review_period: int | None
    supplier: Supplier
    shortage: Shortage
    levels: tuple[int, int] | None
    plain: bool
    notes: list[str]


def observe(events: pd.DataFrame) -> list[Observed]:
    grouped = defaultdict(list)
    for sku, _, settings, run in split_runs(events):
        grouped[str(sku)].append((settings, run))
    return [_observed(sku, runs) for sku, runs in grouped.items()]


def _observed(sku: str, pairs: list[tuple[RunSettings, pd.DataFrame]]) -> Observed:
    settings, runs = pairs[0][0], [run for _, run in pairs]
    if any(other != settings for other, _ in pairs):
        raise InputError(f"The runs of SKU {sku!r} differ in settings. Give each its own sku.")
    deliveries = [deliveries_of(run) for run in runs]
    lead_times = np.concatenate([run.lead_times for run in deliveries])
    lead_times = lead_times[~np.isnan(lead_times)]
    overdue = [run.overdue(lead_times.max() if len(lead_times) else np.inf) for run in deliveries]
    stated = settings.reorder_point is not None and settings.order_up_to is not None
    ordering = ordering_of(runs if stated else list(map(_without_orders, runs, overdue)), settings)
    outages, every = outages_of(deliveries), ordering.review_period
    shortage, shortage_notes = _shortage(runs, settings)

    notes = [*ordering.notes, *shortage_notes]
    if count := sum(map(np.count_nonzero, overdue)):
        notes.append(
            f"{count:,} order(s) never arrived, though open for longer than any other took, and "
            f"are left out of the lead time{'' if stated else ' and the levels'}"
        )
    if outages:
        notes.append(
            f"the supplier's outages are taken to recur at random, for {outages.mean_down:.3g} "
            f"periods after every {outages.mean_up:.3g} on average"
        )
    if count := sum(map(_adjustments, runs)):
        notes.append(f"{count:,} change(s) of stock without a sale or a delivery are left out")
    if life := settings.shelf_life:
        notes.append(f"the stock has a shelf life of {life.periods:g} period(s), which β0 ignores")
    if settings.processes:
        notes.append(f"the processes {', '.join(settings.processes)} are left out of the system")
    if any(run["lost"].isna().any() for run in runs):
        notes.append("the log cannot show lost demand, so sales stand in for demand")
    if settings.continuous:
        notes.append(
            "transactions are summed per period, and lead times and reviews rounded to periods"
        )
    return Observed(
        sku,
        settings,
        runs,
        np.concatenate([_demand_per_period(run, settings) for run in runs]),
        lead_times,
        lead_time_of(deliveries),
        max(1, round(every)) if every else None,
        replace(ordering.supplier, outages=outages or ()),
        shortage,
        ordering.levels,
        ordering.plain,
        notes,
    )


def _without_orders(run: pd.DataFrame, dropped: np.ndarray) -> pd.DataFrame:
    """The run without some of its orders, whose units would inflate every later position."""
    rows = np.flatnonzero(run["event"] == "order")[dropped]
    gone = np.isin(np.arange(len(run)), rows)
    on_order = (run["position"] - run["on_hand"] + run["backlog"]).to_numpy()
    # A cancelled order has already left the position, so take off only what stays on order.
    staying = np.minimum.accumulate(on_order[::-1])[::-1].clip(min=0)
    inflation = np.minimum(np.cumsum(run["quantity"].to_numpy() * gone), staying)
    return run.assign(position=run["position"] - inflation)[~gone]


def _shortage(runs: list[pd.DataFrame], settings: RunSettings) -> tuple[Shortage, list[str]]:
    """How the customers acted who found too little stock."""
    demands = [run[run["event"] == "demand"] for run in runs]
    short = pd.concat([rows[rows["sold"] < rows["quantity"]] for rows in demands])
    if short.empty:
        return "lost", []
    waited = short["quantity"] > short["sold"] + short["lost"].fillna(0)
    share, notes = float(waited.mean()), []
    whole_orders = bool((short["on_hand"] > 0).any() and not short["sold"].any())
    if 0 < share < 1:
        notes.append(f"{share:.1%} of the customers who found too little stock waited")
    if whole_orders:
        # Summed per period, several customers would be refused as one.
        whole_orders = not settings.continuous and all(rows["time"].is_unique for rows in demands)
        left_out = "" if whole_orders else ", which is left out"
        notes.append(f"customers took all or nothing{left_out}")
    if whole_orders or 0 < share < 1:
        return Customers(share, whole_orders), notes
    return ("backorder" if share else "lost"), notes


def _adjustments(run: pd.DataFrame) -> int:
    """How often the stock moved by more than its row explains, as after a count or a return."""
    taken = (run["quantity"] - run["lost"].fillna(0)) * (run["event"] == "demand")
    flow = units_of(run, "delivery") - units_of(run, "waste") - taken
    return int((((run["on_hand"] - run["backlog"]).diff() - flow).abs() > 0).sum())


def _demand_per_period(run: pd.DataFrame, settings: RunSettings) -> Units:
    rows = run[(run["event"] == "demand").to_numpy() & counted_rows(run, settings)]
    periods = int(np.ceil(run["time"].iloc[-1] - settings.warmup))
    if periods > _MAX_PERIODS:
        raise InputError(
            f"A run spans {periods:,} periods, over {_MAX_PERIODS:,}. Check its times."
        )
    elapsed = rows["time"].to_numpy(float) - settings.warmup
    index = np.floor(elapsed) if settings.continuous else np.ceil(elapsed) - 1
    index = index.clip(0, max(periods - 1, 0)).astype(np.int64)
    return np.bincount(index, rows["quantity"].to_numpy(float), periods).astype(np.int64)


def analyze(events: pd.DataFrame) -> pd.DataFrame:
    """A row per SKU: its pooled measures, β0 for the demand in the log, and the bias of β0.

    A bias is β0 less the achieved fill rate, so a positive one is a promise not kept. Levels
    are in units and ``lead_time``, the observed mean, in periods.

    Examples
    --------
    >>> from invsim import NegativeBinomial, simulate
    >>> system = System(NegativeBinomial(2, 0.5), MinMax(6, 20), lead_time=2)
    >>> table = analyze(simulate(system, 20_000, events=True).events)
    >>> table[["initial_fill_rate", "fill_rate"]].round(2).values.tolist()
    [[0.97, 0.93]]
    """
    return pd.DataFrame([_analysis(item) for item in observe(events)])


def _analysis(item: Observed) -> dict[str, object]:
    runs = [run_measures(run, item.settings) for run in item.runs]
    measures = {name: [run[name] for run in runs] for name in runs[0]}
    # A log does not say whether its system was random, but replays of one history agree in all.
    varies = len(pd.DataFrame(runs).astype(float).drop_duplicates()) > 1
    shown = (*MEASURES, *(WASTE_MEASURES if item.settings.shelf_life else ()))
    ends = {name: pool(measures, name, varies=varies) for name in shown}
    means = {name: float(mean) for name, (mean, _, _) in ends.items()}
    initial, notes = np.nan, item.notes
    if item.lead_time is None:
        notes = [*notes, "no order was delivered, so the lead time is unknown"]
    elif item.levels and item.levels[0] < item.levels[1] and len(item.demand):
        # β0 takes the lead times as they turned out, waits included.
        periods = np.floor(item.lead_times + 0.5).astype(np.int64)
        lead_time = RandomLeadTime(empirical(periods)) if np.ptp(periods) else int(periods[0])
        system = System(empirical(item.demand), MinMax(0, 1), lead_time)
        initial = initial_curve(system, [item.levels[0]], item.levels[1])[0]
    reorder_point, order_up_to = item.levels or (None, None)
    return {
        "sku": item.sku,
        "reorder_point": reorder_point,
        "order_up_to": order_up_to,
        "lead_time": item.lead_times.mean() if len(item.lead_times) else np.nan,
        "initial_fill_rate": initial,
        **{f"{name}_bias": initial - means[name] for name in FILL_RATES},
        **means,
        "fill_rate_low": float(ends["fill_rate"][1]),
        "fill_rate_high": float(ends["fill_rate"][2]),
        "replications": len(runs),
        "note": "; ".join(notes),
    }
