"""Replaying a stock system's movements into the event log: stock, position and paired orders."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invsim.errors import warn
from invsim.io.options import pair_option
from invsim.io.stock_logs.movements import Movements
from invsim.io.table import Floats, Ints, Table, list_rows, shown
from invsim.model.events import EVENTS, RunSettings

_Texts = NDArray[np.object_]


class _Run(NamedTuple):
    """One SKU's movements as arrays: the columns of `Movements`, and the `flow` into stock."""

    sku: _Texts
    time: Floats
    kind: _Texts
    units: Floats
    lost: Floats
    flow: Floats
    balance: Floats
    reference: _Texts
    row: Ints


def convert(table: Table, movements: Movements) -> pd.DataFrame:
    frame = _without_lost(table, _signed(table, movements.frame))
    settings = RunSettings(continuous=movements.continuous, period=movements.period).to_json()
    end = max(frame["time"].max(), 1)
    arrays = [frame[name].to_numpy() for name in _Run._fields]
    runs, breaks, unpaired, assumed = [], [], [], 0
    overtaken: list[str] = []
    for sku, rows in frame.groupby("sku", sort=False).indices.items():
        run = _Run(*(values[rows] for values in arrays))
        opening, stock, broken = _stock(run)
        assumed += opening is None
        if opening is None:  # The least stock with which the sales were possible.
            opening = max(0, -stock.min())
            stock = stock + opening
        breaks += [(run.row[at], sku, stock[at], stock[at] - gap) for at, gap in broken]
        order_id, on_order = _pair(run)
        overtaken += _overtaken(run, order_id)
        unpaired += run.row[(run.kind == "delivery") & (order_id == 0)].tolist()
        runs.append(_rows(run, np.r_[opening, stock], order_id, on_order, settings, end))
    table.note(assumed, "SKU(s) without a balance started at the least stock that fits")
    table.note_rows(np.array(unpaired), "receipt(s) without an order, so without a lead time")
    if overtaken:
        warn(
            f"{table.name}: {', '.join(overtaken[:10])} never arrived, though later orders did. "
            "If an order was cancelled, delete its row."
        )
    if breaks:
        row, sku, shown_stock, expected = min(breaks)
        where = list_rows(np.array([each[0] for each in breaks]), 20)
        warn(
            f"{table.name}: the stock balance breaks in {where}. "
            f"Row {row} shows {shown_stock:,.0f} of SKU {shown(sku)} where the movements give "
            f"{expected:,.0f}. The file's balance is used; look for missing or repeated rows."
        )
    if frame["lost"].isna().any():
        warn(
            f"{table.name} cannot show lost demand, so fill rates are unknown and demand may be "
            f"understated. If a column holds it, give {pair_option('columns', 'lost')} or "
            "requested=NAME."
        )
    return pd.DataFrame({name: np.concatenate([run[name] for run in runs]) for name in runs[0]})


def _signed(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Add each movement's `flow` into stock, whichever signs the file uses."""
    kind, units = frame["kind"].to_numpy(dtype=object, copy=True), frame["units"].to_numpy()
    flow, size = np.zeros(len(frame)), np.abs(units)
    for name, way in (("demand", -1), ("delivery", 1), ("order", 0)):
        rows = kind == name
        usual = -1 if np.sum(units[rows] < 0) > np.sum(units[rows] > 0) else 1
        flow[rows] = way * usual * units[rows]
        # The other sign undoes a movement: a return, or a cancelled order.
        kind[rows & (units * usual < 0)] = "adjust" if way else "cancel"
    for name, change in (("return", size), ("scrap", -size), ("adjust", units)):
        flow = np.where(frame["kind"] == name, change, flow)
    other = np.isin(kind, ("return", "scrap", "adjust"))
    table.note_rows(
        frame["row"][other].to_numpy(), "return(s) or adjustment(s) applied to the stock only"
    )
    table.note_rows(
        frame["row"][kind == "cancel"].to_numpy(), "negative order(s) read as cancelling"
    )
    lost = frame["lost"].to_numpy()
    if (missed := kind == "lost").any():
        lost = np.where(missed, np.fmax(size, lost), np.nan_to_num(lost))
        kind[missed], size = "demand", np.where(missed, 0, size)
    implied = np.where(kind == "count", units, frame["before"] + flow)
    balance = np.where(frame["balance"].isna(), implied, frame["balance"])
    return frame.assign(kind=kind, units=size, flow=flow, lost=lost, balance=balance)


def _without_lost(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """A sale's quantity may be what was sold or what was asked for. The balance tells which."""
    short = ((frame["kind"] == "demand") & (frame["lost"] > 0)).to_numpy()
    lost = np.where(short, frame["lost"], 0)
    if not short.any() or (frame["units"] < lost).any():
        return frame
    before = frame.groupby("sku")["balance"].shift()
    unexplained = (frame["balance"] - before - frame["flow"]).to_numpy()[short]
    if np.sum(unexplained == lost[short]) > np.sum(unexplained == 0):
        table.note(short.sum(), "sale(s) taken to include lost demand", "the balance shows it")
        return frame.assign(units=frame["units"] - lost, flow=frame["flow"] + lost)
    if short.sum() > 2 and np.isnan(unexplained).all() and "requested" not in table.understood:
        detail = f"else {pair_option('columns', 'requested')} for the quantity"
        table.note(short.sum(), "sale(s) taken not to include lost demand", detail)
    return frame


def _stock(run: _Run) -> tuple[float | None, Floats, list[tuple[int, float]]]:
    """The opening stock if it is known, the stock after each row, and the unexplained jumps."""
    moved = np.cumsum(run.flow)
    shown_at = np.flatnonzero(~np.isnan(run.balance))
    if not len(shown_at):
        return None, moved, []
    # Each stated balance implies an opening stock; in a sound log they all agree.
    openings = (run.balance - moved)[shown_at]
    latest = np.maximum(np.searchsorted(shown_at, np.arange(len(moved)), side="right") - 1, 0)
    jumps = zip(shown_at[1:], np.diff(openings), strict=True)
    broken = [(at, jump) for at, jump in jumps if jump and run.kind[at] not in ("count", "adjust")]
    return openings[0], moved + openings[latest], broken


@dataclass(eq=False)
class _Order:
    number: int
    due: float
    started: bool = False


def _pair(run: _Run) -> tuple[Ints, Floats]:
    """Each row's order id, and the units on order at the start and after each row.

    A receipt goes to the order with its reference or, without references, to the oldest open one.
    """
    ids, change = np.zeros(len(run.kind), dtype=np.int64), np.zeros(len(run.kind) + 1)
    references = run.reference
    orders = set(references[run.kind == "order"]) - {""}
    by_reference = bool(orders.intersection(references[run.kind == "delivery"]))
    queues: dict[str, deque[_Order]] = {}
    placed, has_orders = 0, (run.kind == "order").any()
    for at in np.flatnonzero(np.isin(run.kind, ("order", "delivery", "cancel"))):
        kind, units = run.kind[at], run.units[at]
        queue = queues.setdefault(references[at] if by_reference else "", deque())
        if kind == "order":
            placed += 1
            queue.append(_Order(placed, units))
            ids[at], change[at + 1] = placed, units
            continue
        if kind == "cancel":
            if queue:
                change[at + 1] = -min(units, queue[-1].due)
                queue[-1].due -= units
                if queue[-1].due <= 0:
                    queue.pop()
            continue
        # A receipt larger than the rest of a part-delivered order is for the next: close the first.
        if len(queue) > 1 and queue[0].started and units > queue[0].due:
            change[at + 1] -= queue.popleft().due
        if queue:
            ids[at] = queue[0].number
        elif has_orders and (by_reference or not placed):  # Ordered before the log begins.
            change[0] += units
            change[at + 1] -= units
        change[at + 1] -= _receive(queue, units)
    return ids, np.cumsum(change)


def _overtaken(run: _Run, order_id: Ints) -> list[str]:
    """The references of orders without a receipt that are older than one with a receipt."""
    received = order_id[run.kind == "delivery"]
    waiting = (run.kind == "order") & ~np.isin(order_id, received)
    waiting &= (order_id < received.max(initial=0)) & (run.reference != "")
    cancelled = set(run.reference[run.kind == "cancel"])
    return [f"order {shown(each)}" for each in run.reference[waiting] if each not in cancelled]


def _receive(queue: deque[_Order], units: float) -> float:
    """Take a receipt off the oldest order, and off the next ones that it also fills in full."""
    taken = 0.0
    while queue and (not taken or units - taken >= queue[0].due):
        order = queue[0]
        part = min(order.due, units - taken)
        order.due, order.started, taken = order.due - part, True, taken + part
        if order.due > 0:
            break
        queue.popleft()
    return taken


def _rows(
    run: _Run, stock: Floats, order_id: Ints, on_order: Floats, settings: str, end: float
) -> dict[str, NDArray[np.generic]]:
    """A run's columns in the event log. `stock` and `on_order` begin with their opening values."""
    is_demand = run.kind == "demand"
    lost = np.where(is_demand | np.isnan(run.lost), run.lost, 0)
    quantity = run.units + np.nan_to_num(lost)
    kept = np.flatnonzero(np.isin(run.kind, EVENTS) & (quantity > 0))
    states = np.r_[0, kept + 1, len(stock) - 1]
    # Stock below zero is a backlog, so the part of a sale that made it was not served at once.
    sold = is_demand * np.clip(stock[1:] + run.units, 0, run.units)

    def framed(
        values: NDArray[np.generic], first: float | str = 0, last: float | str = 0
    ) -> NDArray[np.generic]:
        return np.concatenate([[first], values[kept], [last]])

    return {
        "sku": np.full(len(states), run.sku[0], dtype=object),
        "replication": np.zeros(len(states)),
        "time": framed(run.time, 0, end),
        "event": framed(run.kind, "start", "end"),
        "quantity": framed(quantity),
        "sold": framed(sold),
        "lost": np.full(len(states), np.nan) if np.isnan(lost).any() else framed(lost),
        "on_hand": np.maximum(stock, 0)[states],
        "backlog": np.maximum(-stock, 0)[states],
        "position": (stock + on_order)[states],
        "order_id": framed(order_id),
        "settings": np.array([settings] + [None] * (len(states) - 1), dtype=object),
    }
