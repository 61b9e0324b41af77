"""Measures from an event log alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.model.events import PROCESS_EVENTS, RunSettings, counted_rows, split_runs, units_of
from invsim.model.measures import PROCESS_TOTALS, Measures, measures_from, runs_table
from invsim.model.network_measures import location_measures
from invsim.model.own_measures import Measure, as_measures, own_values


def measure(events: pd.DataFrame, measures: Sequence[Measure | str] = ()) -> pd.DataFrame:
    """Every measure of each run in an event log, as in `Simulation.runs`.

    The index is the replication, and the SKU too where the log holds several, and a network's
    location. Where a log cannot show lost demand, the service measures and the demand are NaN.
    `measures` adds your own, as objects or by their registered names.

    Examples
    --------
    >>> from invsim import Replay, System, simulate
    >>> from invsim.policies import MinMax
    >>> log = simulate(System(Replay([3, 0, 5, 2, 4]), MinMax(3, 8), 2), events=True).events
    >>> measure(log)["lost"].tolist()
    [6]
    """
    keys, runs, own = [], [], as_measures(measures)
    for sku, replication, settings, run in split_runs(events, networks=True):
        keys.append((sku, replication, settings.location))
        values = {name: float(value) for name, value in run_measures(run, settings).items()}
        runs.append(values | own_values(own, run, settings))
    index = pd.MultiIndex.from_tuples(keys, names=["sku", "replication", "location"])
    index = index if len(index.levels[2]) else index.droplevel("location")
    # Where only some runs have processes or waste, the others had none.
    names = dict.fromkeys(name for run in sorted(runs, key=len, reverse=True) for name in run)
    table = runs_table({name: [run.get(name, 0.0) for run in runs] for name in names}, index)
    return table.droplevel("sku") if len(index.levels[0]) == 1 else table


def run_measures(run: pd.DataFrame, settings: RunSettings) -> Measures:
    names = ["time", "quantity", "sold", "lost", "on_hand", "backlog", "position"]
    columns = (run[name].to_numpy(float) for name in names)
    time, quantity, sold, lost, on_hand, backlog, position = columns
    counted = counted_rows(run, settings)
    # Comparing a Series takes longer than all the sums of a short run.
    codes, kinds = run["event"].array.factorize()
    code_of = {kind: code for code, kind in enumerate(kinds.tolist())}
    any_demand, order, delivery, waste, shipment = (
        codes == code_of.get(kind, -2)
        for kind in ("demand", "order", "delivery", "waste", "shipment")
    )
    demand, order, delivery = any_demand & counted, order & counted, delivery & counted

    # A period is charged for what its demand and waste leave, so that level holds from its start.
    since = time if settings.continuous else np.maximum.accumulate(time - (any_demand | waste))
    held = np.diff(since.clip(settings.warmup), append=time[-1])
    requested = units_of(run, "request").to_numpy() * counted if settings.location else 0
    demanded = np.where(demand, quantity, requested)
    totals = {
        "demand": demanded.sum(),
        "sold": sold[demand | (counted & shipment)].sum(),
        "lost": lost[demand].sum(),
        "orders": order.sum(),
        "ordered": quantity[order].sum(),
        "position_at_orders": (position - quantity)[order].sum(),
        "on_hand_time": _running_sum(on_hand * held),
        "backlog_time": _running_sum(backlog * held),
        "on_order_time": _running_sum((position - on_hand + backlog) * held),
        **_cycle_totals(time[delivery], np.cumsum(demanded)[delivery], np.cumsum(sold)[delivery]),
    }
    if settings.shelf_life:
        totals["wasted"] = quantity[waste & counted].sum()
    if settings.processes:
        totals |= _process_totals(run[counted])
    if np.isnan(lost).any():
        totals |= dict.fromkeys(("demand", "lost", "full_cycles", "cycle_fill"), np.nan)
    if settings.location is not None:
        totals |= _network_totals(run, settings, held)
        periods, level = time[-1] - settings.warmup, settings.reorder_point
        return location_measures(totals, periods, settings.costs, level, settings.transit_rate)
    reorder_point = np.nan if settings.reorder_point is None else settings.reorder_point
    return measures_from(totals, time[-1] - settings.warmup, settings.costs, reorder_point)


def _network_totals(run: pd.DataFrame, settings: RunSettings, held: Floats) -> dict[str, float]:
    first, rows = run.iloc[0], run[counted_rows(run, settings)]
    sent = units_of(run, "order" if settings.supplied_by is None else "notice")
    at_start = first["position"] - first["on_hand"] + first["backlog"]
    in_transit = at_start + (sent - units_of(run, "delivery")).cumsum()
    owed = (units_of(run, "request") - units_of(run, "shipment")).cumsum()
    return {
        "in_transit_time": _running_sum(in_transit.to_numpy() * held),
        "owed_time": _running_sum(owed.to_numpy() * held),
        "requested": units_of(rows, "request").sum(),
        "shipped_at_once": rows["sold"][rows["event"] == "shipment"].sum(),
    }


def _process_totals(rows: pd.DataFrame) -> dict[str, float]:
    acts = rows["event"].isin(PROCESS_EVENTS)
    if "cost" not in rows or rows["cost"][acts].isna().any():
        raise InputError("A process's act in this log lacks its cost. Save the whole log again.")
    units = [units_of(rows, event).sum() for event in ("addition", "removal", "extra_order")]
    cost = _running_sum(rows["cost"][acts].to_numpy(float))
    return dict(zip(PROCESS_TOTALS, [*units, cost], strict=True))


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
