"""The orders to place today, from the stock and the orders that are on their way."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from invsim.engines.orders import ordered_at
from invsim.errors import InputError, warn
from invsim.io.opening.sources import Source
from invsim.io.stock import read_lots, read_open_orders
from invsim.model.distributions import Distribution
from invsim.model.history import SalesHistory, periods_after
from invsim.model.snapshot import OpenOrder, Snapshot
from invsim.model.supply import RandomLeadTime
from invsim.policies.min_max import MinMax

from ..forecasting.paths import DemandModel
from ..items.item import Item
from ..items.settings import recorded
from ..methods.contract import Outcome, Proposal
from ..methods.order_rule import stockout_risk
from ..methods.verdict import Status
from ..parallel.runner import QUICK_JOBS
from .expiring import Dated, fate_of
from .ordering import LeastCost, ways_to_order
from .request import Request, with_settings
from .table import Row

_COLUMNS = """sku quantity arrival stockout_risk on_hand on_order overdue reorder_point order_up_to
expiring mean_waste
forecast_demand lead_time order_value method status flag note"""
_WHOLE = ("quantity", "on_hand", "on_order", "reorder_point", "order_up_to")


class Holding(NamedTuple):
    """What the files say of one SKU, in units. `on_hand` is None without a row of stock."""

    on_hand: int | None
    open_orders: tuple[OpenOrder, ...] = ()
    overdue: int = 0
    lots: tuple[Dated, ...] = ()

    @property
    def stock(self) -> Snapshot:
        return Snapshot(max(self.on_hand or 0, 0), open_orders=self.open_orders)

    def without_expired(self) -> "Holding":
        """With only what can still be sold. A row below 0 is taken from the first to expire."""
        if self.on_hand is None:
            return self
        good = [lot for lot in self.lots if lot.expires is None or lot.expires > 0]
        on_hand = left = sum(lot.quantity for lot in good)
        lots = []
        for quantity, expires in sorted(good, key=lambda lot: -(lot.expires or np.inf)):
            if (units := min(quantity, left)) > 0:
                lots.append(Dated(units, expires))
                left -= units
        return self._replace(on_hand=on_hand, lots=tuple(lots))


@with_settings
def order(
    demand: SalesHistory, *, stock: Source, open_orders: Source | None = None, **settings: Any
) -> pd.DataFrame:
    """What to order now, at the end of the history's last period, with the settings of `plan`.

    With a target, an order cost or a fixed order size, it is what step 0 of `schedule` asks for.
    With only a holding and a shortage cost, it is the order of least expected cost.

    Parameters
    ----------
    stock
        A file or DataFrame with ``sku`` and ``on_hand``, in units. For a shelf life, rows may say
        when each lot ``expires``, written like ``due``; otherwise the stock is taken as fresh.
    open_orders
        One with ``sku``, ``quantity`` and ``due``: a date, or periods from now, where 1 arrives
        after the next period's demand.

    Returns
    -------
    A row for each SKU of the three tables. ``quantity`` is in units, after pack and minimum. It
    comes at the end of the period ``arrival``, and ``stockout_risk`` is the chance of losing a
    sale before then. ``overdue`` marks a late open order, and ``status`` and ``note`` any doubt.
    With a shelf life, ``expiring`` is the units on hand that are expected to be scrapped, and
    ``mean_waste`` the waste per period of ordering by these levels.

    Examples
    --------
    >>> history = SalesHistory(pd.DataFrame([[5] * 30], index=["tea"]))
    >>> stock = pd.DataFrame({"sku": ["tea"], "on_hand": [12]})
    >>> from invsim import Costs
    >>> table = order(history, stock=stock, lead_time=2, costs=Costs(holding=0.2, shortage=1))
    >>> table[["sku", "quantity", "arrival"]].to_numpy().tolist()
    [['tea', 3, 31]]
    """
    if not isinstance(demand, SalesHistory):
        raise InputError("Orders need a sales history. Read one with invsim.read_sales.")
    on_the_way = None if open_orders is None else read_open_orders(open_orders, demand)
    with Request(**settings).opened() as request:
        return order_list(demand, read_lots(stock, demand), on_the_way, request)


def order_list(
    history: SalesHistory, lots: pd.DataFrame, open_orders: pd.DataFrame | None, request: Request
) -> pd.DataFrame:
    """`order`, for tables that have been read."""
    method, context = request.checked(history, moving=True)
    items, holdings = context.catalogue.chosen, _holdings(lots, open_orders)
    stocked = dict.fromkeys(_skus_of(lots))
    skus = [item.sku for item in context.catalogue.items]
    for name, listed in (("stock", stocked), ("open orders", _skus_of(open_orders))):
        _compare_codes(name, list(listed), skus)
    if absent := [item.sku for item in items if item.sku not in stocked]:
        warn(
            f"SKUs without a row of stock get no order: {len(absent):,}, such as {absent[0]!r}. "
            "Write 0 for an empty shelf."
        )
    _question_period_numbers(history, open_orders)
    held = [holdings.get(item.sku, Holding(None)) for item in items]
    jobs = list(zip(items, ways_to_order(method, context), held, strict=True))
    label = "Ordering" if context.progress else None
    rows = context.runner.map(functools.partial(_row, context.seed), jobs, label, QUICK_JOBS)
    strangers = [] if request.only else sorted(holdings.keys() - skus)
    rows += [_unordered(sku, holdings[sku], 0, "It is not in the sales.") for sku in strangers]

    table = pd.DataFrame(rows, columns=_COLUMNS.split()).astype(dict.fromkeys(_WHOLE, "Int64"))
    waits = table["arrival"].fillna(-1).astype(int)
    labels = history.quantities.columns[-1:].append(periods_after(history, max(waits.max(), 1)))
    arrival = pd.Series(labels[waits.clip(0)]).convert_dtypes()
    flag = [each if isinstance(each, str) else "" for each in table["flag"]]
    table = table.assign(arrival=arrival.where(waits >= 0), flag=flag)
    optional = ("expiring", "mean_waste", "order_value")
    return table.drop(columns=[name for name in optional if table[name].isna().all()])


def _skus_of(rows: pd.DataFrame | None) -> list[str]:
    return [] if rows is None else list(rows["sku"].unique())


def _holdings(lots: pd.DataFrame, open_orders: pd.DataFrame | None) -> dict[str, Holding]:
    by_sku: dict[str, list[Dated]] = {}
    for sku, units, expires in lots.itertuples(index=False):
        by_sku.setdefault(sku, []).append(Dated(units, None if np.isnan(expires) else int(expires)))
    holdings = {
        sku: Holding(sum(lot.quantity for lot in own), lots=tuple(own))
        for sku, own in by_sku.items()
    }
    for line in () if open_orders is None else open_orders.itertuples():
        units, earlier, late, own = holdings.get(line.sku, Holding(None))
        orders = (*earlier, OpenOrder(line.quantity, line.due))
        holdings[line.sku] = Holding(units, orders, late + line.overdue * line.quantity, own)
    return holdings


def _compare_codes(name: str, listed: list[str], skus: list[str]) -> None:
    unknown = sorted(set(listed).difference(skus))
    if name == "stock" and len(unknown) == len(listed):
        raise InputError(
            f"No SKU of the stock (such as {listed[:3]}) is in the sales (such as {skus[:3]}). "
            "Spell the codes alike."
        )
    if unknown:
        warn(f"SKUs in the {name} but not in the sales: {len(unknown):,}, such as {unknown[0]!r}.")


def _question_period_numbers(history: SalesHistory, open_orders: pd.DataFrame | None) -> None:
    labels = history.quantities.columns
    if open_orders is not None and labels.dtype.kind in "iu":
        for due in open_orders["due"][open_orders["due"] > max(labels[-1], len(labels))][:1]:
            warn(
                f"A due of {due} is read as {due} periods from now. If it means the period {due}, "
                f"write {due - labels[-1]}."
            )


def _row(seed: int, job: tuple[Item, Outcome | LeastCost, Holding]) -> Row:
    item, way, holding = job
    if isinstance(way, InputError):
        return _unordered(item.sku, holding, 0 if item.mean_demand == 0 else None, str(way))
    stated, life = holding, item.terms.shelf_life
    holding = holding.without_expired() if life else holding
    stock, terms, levels = holding.stock, item.terms, {}
    if isinstance(way, LeastCost):
        quantity, model = way.policy.quantity(stock), way.policy.model
    else:
        pair, model = way.policy, _model_behind(way, item)
        assert isinstance(pair, MinMax)
        quantity = ordered_at(stock.position, pair, terms.supplier)
        levels = {"reorder_point": pair.reorder_point, "order_up_to": pair.order_up_to}
    if holding.on_hand is None:
        why = f"It has no row of stock. With an empty shelf it would order {quantity:,}."
        return _unordered(item.sku, holding, None, why)

    lead_time, doubts = round(terms.mean_lead_time or 0), _doubts(holding)
    notes = [*way.notes, *item.notes]
    if isinstance(terms.lead_time, RandomLeadTime) or terms.supplier.outages:
        notes.append("arrival and risk are for a delivery after the mean lead time")
    risks = {"stockout_risk": stockout_risk(model, stock, lead_time, seed)}
    if life:
        risks = fate_of(holding.lots, stock.open_orders, model, life, lead_time, seed)._asdict()
        risks["mean_waste"] = (way.promise.mean_waste or 0.0) if isinstance(way, Proposal) else 0.0
        notes += _about_ages(stated, holding)
    elif expired := (holding.on_hand or 0) - (holding.without_expired().on_hand or 0):
        doubts.append(f"{expired:,} expired units count as stock, since no shelf life is given")
    if levels:
        usual = risks.get("mean_waste", 0) * (life.periods if life else 0)
        doubts += _idle_units(item, MinMax(**levels), stock, risks.get("expiring", 0) - usual)
        doubts += [] if quantity else _out_of_step(item, MinMax(**levels), stock, model)
    unit_cost = recorded(terms, item.goal)["unit_cost"]
    return {
        **_stated(item.sku, holding),
        **levels,
        "quantity": quantity,
        "arrival": lead_time,
        **risks,
        "forecast_demand": model.mean[0],
        "lead_time": terms.mean_lead_time,
        "order_value": round(unit_cost * quantity, 6) if unit_cost else np.nan,
        "method": way.method,
        "status": (Status.UNCERTAIN if doubts and way.status == Status.OK else way.status).value,
        "flag": way.flag,
        "note": "; ".join([*doubts, *notes]),
    }


def _model_behind(proposal: Proposal, item: Item) -> DemandModel:
    if proposal.steps:
        return proposal.steps.model
    fitted = item.system.demand
    assert isinstance(fitted, Distribution)
    return DemandModel(np.array([fitted.mean]), np.array([fitted.variance]))


def _doubts(holding: Holding) -> list[str]:
    doubts = []
    if (holding.on_hand or 0) < 0:
        doubts.append(f"the stock of {holding.on_hand:,} is counted as 0; add any units owed")
    if holding.overdue:
        doubts.append(f"{holding.overdue:,} overdue units are counted as coming in one period")
    return doubts


def _idle_units(item: Item, pair: MinMax, stock: Snapshot, extra_waste: float) -> Iterator[str]:
    """Levels count the whole position, so units that cannot serve in time hold an order back."""
    terms = item.terms
    reach = (terms.mean_lead_time or 0) + (terms.review_period or 1)
    late = sum(each.quantity for each in stock.open_orders if each.due > reach)
    old = round(extra_waste) if extra_waste > item.mean_demand / 2 else 0
    quantity = ordered_at(stock.position, pair, terms.supplier)
    for units, why in (
        (late, "are due later than the next order would arrive"),
        (old, "more than usual will expire"),
    ):
        if units and (more := ordered_at(stock.position - units, pair, terms.supplier)) > quantity:
            yield f"{units:,} units {why}; without them it would order {more:,}"


def _out_of_step(item: Item, pair: MinMax, stock: Snapshot, model: DemandModel) -> Iterator[str]:
    """Steady demand meets its reviews at the same stock each cycle, so s may not suit another."""
    needed = np.resize(model.mean, item.terms.exposure).sum()
    allowed = (1 - item.target) * max(pair.order_up_to - pair.reorder_point, needed)
    if (short := needed - stock.position) > 3 * allowed + 1:
        yield f"without an order now, about {short:,.0f} units are lost before the next can arrive"


def _about_ages(stated: Holding, usable: Holding) -> list[str]:
    notes = []
    if (expired := (stated.on_hand or 0) - (usable.on_hand or 0)) > 0:
        notes.append(f"{expired:,} expired units are left out of the stock")
    if undated := sum(lot.quantity for lot in usable.lots if lot.expires is None):
        notes.append(
            f"{undated:,} units of unknown age are taken as fresh, so more may expire; give the "
            "stock a column expires"
        )
    return notes


def _unordered(sku: str, holding: Holding, quantity: int | None, why: str) -> Row:
    status = Status.NOT_PLANNED.value
    return _stated(sku, holding) | {"quantity": quantity, "status": status, "note": why}


def _stated(sku: str, holding: Holding) -> Row:
    return {
        "sku": sku,
        "on_hand": holding.on_hand,
        "on_order": holding.stock.on_order,
        "overdue": holding.overdue > 0,
    }
