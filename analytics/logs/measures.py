"""Measures from an event log alone."""

import numpy as np
import pandas as pd

from invsim.model.demand import Floats
from invsim.model.events import RunSettings, split_runs
from invsim.model.measures import MEASURES, Measures, measures_from, runs_table


def measure(events: pd.DataFrame) -> pd.DataFrame:
    """Every measure of each run in an event log, as in `Simulation.runs`.

    The index is the replication, and the SKU too where the log holds several. Where a log
    cannot show lost demand, the service measures and the demand are NaN.

    Examples
    --------
    >>> from invsim import Replay, System, simulate
    >>> from invsim.policies import MinMax
    >>> log = simulate(System(Replay([3, 0, 5, 2, 4]), MinMax(3, 8), 2), events=True).events
    >>> measure(log)["lost"].tolist()
    [6]
    """
    keys, runs = [], []
    for sku, replication, settings, run in split_runs(events):
        keys.append((sku, replication))
        runs.append(run_measures(run, settings))
    index = pd.MultiIndex.from_tuples(keys, names=["sku", "replication"])
    table = runs_table({name: [run[name] for run in runs] for name in MEASURES}, index)
    return table.droplevel("sku") if len(index.levels[0]) == 1 else table


def counted_rows(run: pd.DataFrame, settings: RunSettings) -> np.ndarray:
    """Which rows come after the warm-up."""
    time = run["time"].to_numpy(float)
    from_start = settings.continuous or not settings.warmup
    return np.asarray(time >= settings.warmup if from_start else time > settings.warmup)


def run_measures(run: pd.DataFrame, settings: RunSettings) -> Measures:
    names = ["time", "quantity", "sold", "lost", "on_hand", "backlog", "position"]
    time, quantity, sold, lost, on_hand, backlog, position = run[names].to_numpy(float).T
    counted, event = counted_rows(run, settings), run["event"]
    any_demand = (event == "demand").to_numpy()
    demand, order = any_demand & counted, (event == "order").to_numpy() & counted
    delivery = (event == "delivery").to_numpy() & counted

    # A period is charged for what its demand leaves, so that level holds from the period's start.
    since = time if settings.continuous else np.maximum.accumulate(time - any_demand)
    held = np.diff(since.clip(settings.warmup), append=time[-1])
    demanded = np.where(demand, quantity, 0)
    totals = {
        "demand": demanded.sum(),
        "sold": sold[demand].sum(),
        "lost": lost[demand].sum(),
        "orders": order.sum(),
        "ordered": quantity[order].sum(),
        "position_at_orders": (position - quantity)[order].sum(),
        "on_hand_time": _running_sum(on_hand * held),
        "backlog_time": _running_sum(backlog * held),
        "on_order_time": _running_sum((position - on_hand + backlog) * held),
        **_cycle_totals(time[delivery], np.cumsum(demanded)[delivery], np.cumsum(sold)[delivery]),
    }
    if np.isnan(lost).any():
        totals |= dict.fromkeys(("demand", "lost", "full_cycles", "cycle_fill"), np.nan)
    reorder_point = np.nan if settings.reorder_point is None else settings.reorder_point
    return measures_from(totals, time[-1] - settings.warmup, settings.costs, reorder_point)


def _cycle_totals(times: Floats, demand_so_far: Floats, sold_so_far: Floats) -> dict[str, float]:
    demanded = np.diff(demand_so_far)
    used = demanded > 0
    demanded, sold = demanded[used], np.diff(sold_so_far)[used]
    return {
        "cycles": len(demanded),
        "full_cycles": int(np.sum(sold == demanded)),
        "cycle_time": _running_sum(np.diff(times)[used]),
        "cycle_fill": _running_sum(sold / demanded),
    }


def _running_sum(values: Floats) -> float:
    # Added in order, as the engines do, so that the last digit agrees too.
    return float(np.cumsum(values)[-1]) if len(values) else 0.0
