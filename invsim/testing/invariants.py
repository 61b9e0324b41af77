"""What must hold in any event log, as named checks."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from types import MappingProxyType
from typing import TypeAlias

import numpy as np
import pandas as pd

from invsim.errors import InputError, one_of
from invsim.model.durations import SAME_INSTANT
from invsim.model.events import RunSettings, net_supply, split_runs, units_of
from invsim.model.network import Network, places_of
from invsim.model.supply import may_round_down
from invsim.model.system import System
from invsim.policies.min_max import MinMax
from invsim.testing.network_invariants import NETWORK_CHECKS

Broken: TypeAlias = "pd.Series | bool"
"""Marks the rows of one run that break a check, or is False where the check does not apply."""

Check = Callable[[pd.DataFrame, RunSettings, System | None], Broken]

_TRACE = ["time", "event", "quantity", "sold", "lost", "on_hand", "backlog", "position"]
_ARRIVALS = ("delivery", "addition", "extra_delivery")


def _change(levels: pd.Series) -> pd.Series:
    return levels.diff().fillna(0)


def _sales(run: pd.DataFrame) -> pd.Series:
    return run["sold"].where(run["event"] != "shipment", 0)


def _ordered(run: pd.DataFrame) -> pd.Series:
    """What each row adds to the units on order."""
    return units_of(run, "order", "extra_order") - units_of(run, "delivery", "extra_delivery")


def units_are_conserved(run: pd.DataFrame, settings: RunSettings, system: System | None) -> Broken:
    """Stock changes only by deliveries, sales, shipments, waste, acts and serving the backlog."""
    handed_over = -_change(run["backlog"]).where(run["event"].isin(_ARRIVALS), 0)
    gone = _sales(run) + handed_over + units_of(run, "shipment")
    return (run["on_hand"].diff() - net_supply(run) + gone).abs() > 0


def stock_is_never_negative(
    run: pd.DataFrame, settings: RunSettings, system: System | None
) -> Broken:
    """No quantity, stock or backlog is below zero."""
    return (run[["quantity", "sold", "lost", "on_hand", "backlog"]] < 0).any(axis=1)


def demand_adds_up(run: pd.DataFrame, settings: RunSettings, system: System | None) -> Broken:
    """Each demand is sold, lost or backordered."""
    backordered = _change(run["backlog"]).where(~run["event"].isin(_ARRIVALS), 0)
    asked = units_of(run, "demand", "request") - units_of(run, "shipment")
    return _sales(run) + run["lost"].fillna(0) + backordered != asked


def position_adds_up(run: pd.DataFrame, settings: RunSettings, system: System | None) -> Broken:
    """The position is on hand + on order - backlog."""
    on_order = run["position"] - run["on_hand"] + run["backlog"]
    return (on_order.diff() - _ordered(run)).abs() > 0


def time_runs_forward(run: pd.DataFrame, settings: RunSettings, system: System | None) -> Broken:
    """No event is earlier than the one before it."""
    return _change(run["time"]) < 0


def deliveries_match_orders(
    run: pd.DataFrame, settings: RunSettings, system: System | None
) -> Broken:
    """No more is delivered on an order than was ordered before."""
    open_units = _ordered(run).groupby(run["order_id"]).cumsum()
    return (open_units < 0) & (run["order_id"] > 0)


def stock_expires_on_time(
    run: pd.DataFrame, settings: RunSettings, system: System | None
) -> Broken:
    """Units are scrapped exactly at the end of their shelf life, if they are left by then."""
    if system is None or (life := settings.shelf_life) is None:
        return False
    opening = run.iloc[0]
    lots = getattr(system.initial_stock, "lots", None) or [(opening["on_hand"], opening["time"])]
    left = {then + life.periods: units for units, then in lots if units}  # by time of expiry
    broken = []
    for time, event, quantity, on_hand in run[["time", "event", "quantity", "on_hand"]].to_numpy():
        slack, first = 4 * SAME_INSTANT * (time + life.periods), next(iter(left), np.inf)
        if event == "waste":
            broken.append(abs(first - time) > slack or left.pop(first) != quantity)
        else:  # only demand comes before the waste of an instant, and the ends of a run
            is_early = event in ("start", "demand") or (event == "end" and settings.continuous)
            broken.append(first < time - slack if is_early else first <= time)
        if event in _ARRIVALS and quantity:
            left[time + life.periods] = left.get(time + life.periods, 0) + quantity
        while (gone := sum(left.values()) - on_hand) > 0 and left:
            sold_from = min(left) if life.issue == "fifo" else max(left)
            left[sold_from] -= gone
            if left[sold_from] <= 0:
                del left[sold_from]
    return pd.Series(broken)


def orders_arrive_on_time(
    run: pd.DataFrame, settings: RunSettings, system: System | None
) -> Broken:
    """With a constant lead time and no outages, each order arrives exactly that much later."""
    if system is None or not isinstance(system.lead_time, int | float) or system.supplier.outages:
        return False
    # The lead time runs from shipment, and another location may ship an order in parts.
    sent = run["event"] == ("order" if settings.supplied_by is None else "notice")
    part = run.groupby(["event", "order_id"], observed=True).cumcount()
    keys = pd.MultiIndex.from_arrays([run["order_id"], part * (settings.supplied_by is not None)])
    times = run["time"].set_axis(keys)[(run["event"] == "delivery").to_numpy()]
    arrived = times[~times.index.duplicated(keep="last")].reindex(keys).set_axis(run.index)
    due, end = run["time"] + system.lead_time, run["time"].iloc[-1]
    slack = 2 * SAME_INSTANT * due
    expected = due + slack < end if settings.continuous else due <= end
    on_time = (arrived - due).abs() <= slack
    return sent & ~on_time & (expected | arrived.notna())


def position_stays_within_level(
    run: pd.DataFrame, settings: RunSettings, system: System | None
) -> Broken:
    """No order lifts the position above ``order_up_to``, beyond the supplier's rounding."""
    if system is None or settings.order_up_to is None:
        return False
    room = settings.order_up_to - (run["position"] - run["quantity"])
    allowed = room.map(lambda units: system.supplier.round_up(int(units)) if units > 0 else 0)
    return units_of(run, "order") > allowed


def one_order_at_a_time(run: pd.DataFrame, settings: RunSettings, system: System | None) -> Broken:
    """Under `MinMax` with lost sales and s < S - s, at most one order is outstanding."""
    policy = getattr(system, "policy", None)
    if system is None or type(policy) is not MinMax or system.shortage != "lost":
        return False
    if may_round_down(system.supplier):  # orders may be small
        return False
    if (run["event"] == "request").any():  # what is owed to a location is never lost
        return False
    outstanding = (run["event"] == "order").cumsum() - (run["event"] == "delivery").cumsum()
    return (outstanding > 1) & (2 * policy.reorder_point < policy.order_up_to)


_CHECKS: tuple[Check, ...] = (
    time_runs_forward,
    stock_is_never_negative,
    demand_adds_up,
    units_are_conserved,
    position_adds_up,
    deliveries_match_orders,
    stock_expires_on_time,
    orders_arrive_on_time,
    position_stays_within_level,
    one_order_at_a_time,
)
INVARIANTS = MappingProxyType(
    {check.__name__: check.__doc__ for check in (*NETWORK_CHECKS, *_CHECKS)}
)
"""The name and the meaning of each check."""


def check_events(
    events: pd.DataFrame, system: System | Network | None = None, *, skip: Iterable[str] = ()
) -> None:
    """Raise AssertionError, with the rows that lead up to it, if a log breaks an invariant.

    The last four `INVARIANTS` need the `system` or network that made the log. `skip` names any
    to leave out.

    Examples
    --------
    >>> from invsim import Poisson, simulate
    >>> system = System(Poisson(3), MinMax(4, 12), lead_time=2)
    >>> check_events(simulate(system, 100, events=True).events, system)
    """
    __tracebackhide__ = True
    skipped = {one_of("check", name, INVARIANTS) for name in skip}
    networks: dict[tuple[str, int], dict[str, str | None]] = defaultdict(dict)
    events = events.reset_index(drop=True) if isinstance(events, pd.DataFrame) else events
    for sku, replication, settings, run in split_runs(events, networks=True):
        run, own = run.reset_index(drop=True), _system_at(system, settings.location)
        where = f"SKU {sku!r}, replication {replication}"
        if settings.location is not None:
            networks[sku, replication][settings.location] = settings.supplied_by
            where += f", location {settings.location!r}"
        for check in (check for check in _CHECKS if check.__name__ not in skipped):
            _require(check, check(run, settings, own), run, where)
    for (sku, replication), suppliers in networks.items():
        rows = events[(events["sku"] == sku) & (events["replication"] == replication)]
        for whole in (check for check in NETWORK_CHECKS if check.__name__ not in skipped):
            _require(whole, whole(rows, suppliers), rows, f"SKU {sku!r}, replication {replication}")


def _system_at(system: System | Network | None, location: str | None) -> System | None:
    if isinstance(system, Network) and location and location in system.locations:
        return places_of(system)[location].system
    if isinstance(system, Network) or (system is not None and location is not None):
        raise InputError("This log has other locations than the system. Give the one that made it.")
    return system


def _require(check: Callable[..., Broken], marks: Broken, rows: pd.DataFrame, where: str) -> None:
    __tracebackhide__ = True
    for broken in np.flatnonzero(marks)[:1]:
        raise AssertionError(
            f"{check.__name__}: {check.__doc__} The last row below breaks that "
            f"({where}).\n{trace(rows.iloc[: broken + 1])}"
        )


def trace(rows: pd.DataFrame) -> str:
    return str(rows[["location"] * ("location" in rows) + _TRACE].tail(12).to_string(index=False))
