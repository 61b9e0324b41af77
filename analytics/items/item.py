"""Items to plan: each SKU's demand with its settings, from any kind of source."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from invsim.errors import (
    MAX_UNITS,
    InputError,
    one_of,
    positive,
    service_target,
    suggestion,
    warn,
    whole,
)
from invsim.io.items import read_items
from invsim.model.costs import Costs
from invsim.model.demand import Units, whole_units
from invsim.model.distributions import Discrete, Distribution, as_distribution
from invsim.model.history import SalesHistory
from invsim.model.measures import SERVICE_MEASURES
from invsim.model.patterns import Replay
from invsim.model.periods import lead_time_in_periods
from invsim.model.supply import RandomLeadTime, Supplier
from invsim.model.system import System
from invsim.policies.min_max import MinMax

from ..forecasting.demand_fit import FITS, dependence, fitted
from ..logs.observed import Observed, observe
from .periods import DEFAULT_COVER, in_periods

MAX_COVER = 100_000
_SIZES = {
    "order_cover": "order_cover",
    "order_quantity": "order_quantity",
    "fixed_order_up_to": "order_up_to",
}


@dataclass(frozen=True, eq=False)
class Item:
    """One SKU to plan or evaluate.

    At most one of `order_up_to`, `order_quantity` (S - s) and `order_cover` sizes its orders.
    `current` is the (s, S) in use today. `problem` says why the item cannot be planned.
    """

    sku: str = "item"
    demand: Distribution | Units | None = None
    distribution: str = "empirical"
    lead_time: Any = None
    review_period: float | None = None
    shortage: Any = "lost"
    target: float | None = None
    order_up_to: int | None = None
    order_quantity: int | None = None
    order_cover: float | None = None
    costs: Costs = field(default_factory=Costs)
    supplier: Supplier = field(default_factory=Supplier)
    measure: str = "fill_rate"
    unit_cost: float | None = None
    period: str | None = None
    current: tuple[int, int] | None = None
    follows_current: bool = True
    notes: tuple[str, ...] = ()
    problem: str = ""

    @property
    def history(self) -> Units | None:
        return self.demand if isinstance(self.demand, np.ndarray) else None

    @cached_property
    def system(self) -> System:
        """Its system with i.i.d. demand and a stand-in policy. Raises if it cannot be planned."""
        if self.problem:
            raise InputError(self.problem)
        if self.lead_time is None:
            raise InputError("It has no lead time. Give lead_time (--lead-time).")
        demand: Any = self.demand
        if self.history is not None:
            if not len(self.history):
                raise InputError("It has no period with known demand.")
            demand = fitted(whole_units("Demand", self.history), self.distribution)
        if demand.mean == 0:
            raise InputError("It has no demand, so there is no fill rate to plan for.")
        return self._system(demand)

    def _system(self, demand: Any) -> System:
        return System(
            demand,
            MinMax(0, 1),
            0 if self.lead_time is None else self.lead_time,
            review_period=self.review_period,
            shortage=self.shortage,
            costs=self.costs,
            supplier=self.supplier,
        )

    @property
    def seeks_cheapest(self) -> bool:
        sizes = (self.order_up_to, self.order_quantity, self.order_cover)
        return self.costs.holding > 0 and sizes == (None, None, None)

    def quantity_for(self, mean_demand: float) -> int:
        """S - s where S is free: as given, the economic order quantity, or a cover of demand."""
        if self.order_quantity is not None:
            return self.order_quantity
        quantity = (self.order_cover or DEFAULT_COVER) * mean_demand
        if self.seeks_cheapest:
            quantity = (2 * self.costs.order * mean_demand / self.costs.holding) ** 0.5
        if quantity > MAX_UNITS // 10:
            raise InputError(
                f"Its orders would be {quantity:.2g} units, above the limit of "
                f"{MAX_UNITS // 10:,}. Lower the cover or the order cost, or count in larger units."
            )
        return max(1, round(quantity))

    def all_notes(self) -> list[str]:
        problem = "" if self.history is None else dependence(self.history)
        return [*self.notes, *([f"not i.i.d.: {problem}"] if problem else [])]


def item_defaults(**settings: Any) -> Item:
    """The settings that hold for every SKU, checked once. None leaves a setting open."""
    given = {name: value for name, value in settings.items() if value is not None}
    sizes = [name for name in ("order_up_to", "order_quantity", "order_cover") if name in given]
    if len(sizes) > 1:
        raise InputError(f"{' and '.join(sizes)} both size the orders. Give only one.")
    for name in sizes:
        value = given[name]
        given[name] = _size(name, value)
    if "target" in given:
        service_target(given["target"])
    item = Item(**given)
    one_of("distribution", item.distribution, FITS)
    replace(item, lead_time=None if isinstance(item.lead_time, str) else item.lead_time)._system(
        Discrete([1])
    )
    return item


def _size(name: str, value: float) -> float:
    if name == "order_cover":
        return positive(name, value, MAX_COVER)
    return whole(name, value, 1, MAX_UNITS // 10)


def wanted(items: Sequence[Item], only: Sequence[str] | None) -> list[bool]:
    """For each item, whether `only` names it; all, if it names none."""
    skus = [item.sku for item in items]
    names = {only} if isinstance(only, str) else {str(name) for name in only or skus}
    for name in sorted(names - set(skus))[:1]:
        hint = suggestion(name, skus) if len(skus) < 20 else "invsim inspect lists them."
        raise InputError(f"The demand has no SKU {name!r}. {hint}")
    return [sku in names for sku in skus]


def items_of(source: Any, defaults: Item, table: Any = None) -> list[Item]:
    """An item per SKU of a sales history or an event log; one for a distribution or a sequence.

    A setting comes from the items `table`, else from `defaults`, else from the source itself.
    """
    is_table = isinstance(source, pd.DataFrame)
    if isinstance(source, str | PathLike) or (is_table and "event" not in source):
        raise InputError(
            "Read a file or a table first: sales with invsim.read_sales, or an event log with "
            "invsim.read_events."
        )
    log = observe(source) if is_table else []
    period = log[0].settings.period if log else getattr(source, "period", None)
    defaults = replace(defaults, period=period)
    if isinstance(defaults.lead_time, str):
        lead_time, rounding = lead_time_in_periods(defaults.lead_time, period)
        defaults = replace(defaults, lead_time=lead_time)
        if rounding:
            warn(rounding)
    if isinstance(source, SalesHistory):
        items = _from_history(source, defaults)
    else:
        items = [_from_log(seen, defaults) for seen in log] or [_from_demand(source, defaults)]
    if table is not None:
        means = pd.Series({item.sku: mean_demand(item) for item in items}, dtype=float)
        table = in_periods(read_items(table), period, means)
        rows = _settings_by_sku(table)
        _report_unmatched([item.sku for item in items], list(rows))
        items = [_with_settings(item, rows.get(item.sku, {}), period) for item in items]
        _report_overruled(defaults, items)
    if defaults.distribution != "empirical" and items[0].history is None:
        warn(f"The demand is a distribution already, so {defaults.distribution} was not fitted.")
    if all(item.lead_time is None and not item.problem for item in items):
        raise InputError("Give the lead time in periods: lead_time=2, or --lead-time 2.")
    if any(item.seeks_cheapest and not item.costs.order for item in items):
        warn(
            "With a holding cost and no order cost, the cheapest orders are tiny. Give an order "
            "cost, or size the orders with order_cover (--order-cover)."
        )
    return items


def mean_demand(item: Item) -> float:
    if item.history is None:
        return float(getattr(item.demand, "mean", np.nan))
    return float(item.history.mean()) if len(item.history) else np.nan


def settings_of(item: Item) -> dict[str, Any]:
    """What a plan records of how it was made, and reads back; None where nothing was given."""
    costs, supplier = item.costs, item.supplier
    return {
        "review_period": item.review_period,
        "pack_size": supplier.pack_size if supplier.pack_size > 1 else None,
        "min_order": supplier.min_order if supplier.min_order > 1 else None,
        "order_cover": item.order_cover,
        "order_quantity": item.order_quantity,
        "fixed_order_up_to": item.order_up_to,
        "holding_cost": costs.holding or None,
        "order_cost": costs.order or None,
        "shortage_cost": costs.shortage or None,
        "unit_cost": item.unit_cost or costs.unit or None,
    }


def _report_overruled(defaults: Item, items: Sequence[Item]) -> None:
    def given(item: Item) -> dict[str, Any]:
        return settings_of(item) | {"lead_time": item.lead_time, "target": item.target}

    unused = {name: value for name, value in given(defaults).items() if value is not None}
    for used in map(given, items):
        unused = {name: value for name, value in unused.items() if used[name] != value}
    if unused:
        warn(f"The items table overrules {' and '.join(unused)} for every SKU.")


def _from_demand(demand: Any, defaults: Item) -> Item:
    if isinstance(demand, Replay):
        demand = demand.quantities
    if isinstance(demand, list | tuple | np.ndarray | pd.Series):
        return replace(defaults, demand=whole_units("A history", demand))
    return replace(defaults, demand=as_distribution(demand))


def _from_history(history: SalesHistory, defaults: Item) -> list[Item]:
    given = settings_of(defaults) | {"lead_time": defaults.lead_time, "target": defaults.target}
    overruled = [name for name, value in given.items() if value is not None]
    if set(overruled) & set(_SIZES):
        overruled += _SIZES
    rows = _settings_by_sku(history.items.drop(columns=overruled, errors="ignore"))
    items = []
    for sku, row in zip(history.quantities.index, history.quantities.to_numpy(float), strict=True):
        item = replace(defaults, sku=str(sku), demand=row[~np.isnan(row)].astype(np.int64))
        items.append(_with_settings(item, rows.get(item.sku, {}), history.period))
    return items


def _from_log(seen: Observed, defaults: Item) -> Item:
    notes = list(seen.notes)
    if seen.settings.costs not in (Costs(), defaults.costs):
        notes.append("the costs in the log are not used; give them as costs to plan with them")
    return replace(
        defaults,
        sku=seen.sku,
        demand=seen.demand,
        lead_time=seen.lead_time if defaults.lead_time is None else defaults.lead_time,
        review_period=defaults.review_period or seen.review_period,
        supplier=seen.supplier if defaults.supplier == Supplier() else defaults.supplier,
        shortage=seen.shortage,
        current=seen.levels,
        follows_current=seen.plain,
        notes=tuple(notes),
    )


def _settings_by_sku(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    return {
        str(sku): {name: value for name, value in row.items() if pd.notna(value)}
        for sku, row in table.to_dict("index").items()
    }


def _report_unmatched(skus: list[str], listed: list[str]) -> None:
    unknown, unlisted = sorted(set(listed) - set(skus)), sorted(set(skus) - set(listed))
    if len(unlisted) == len(skus):
        raise InputError(
            f"No SKU of the items table (such as {listed[:3]}) is in the sales (such as "
            f"{skus[:3]}). Spell the codes alike."
        )
    if unknown:
        warn(f"{len(unknown):,} SKUs of the items table have no sales, such as {unknown[0]!r}.")
    if unlisted:
        warn(f"{len(unlisted):,} SKUs are not in the items table, such as {unlisted[0]!r}.")


def measure_of(items: Sequence[Item], asked: str) -> str:
    """The measure of the targets: the items table's, if it has one."""
    measures = sorted({item.measure for item in items if not item.problem} or {asked})
    if len(measures) > 1:
        raise InputError(f"The SKUs' targets are for {' and '.join(measures)}. Plan each apart.")
    if measures[0] != asked:
        warn(f"The items table sets the measure to {measures[0]}.")
    return measures[0]


def _repeats(text: str, lead_time: Any) -> bool:
    """Whether `text` is the mean of a log's lead times, as in a plan read back as items."""
    if not isinstance(lead_time, RandomLeadTime):
        return False
    return bool(abs(pd.to_numeric(text, errors="coerce") - lead_time.mean) < 0.005)


def _with_settings(item: Item, row: dict[str, Any], period: str | None) -> Item:
    if not row:
        return item
    changes: dict[str, Any] = {}
    try:
        if "lead_time" in row and not _repeats(row["lead_time"], item.lead_time):
            changes["lead_time"], rounding = lead_time_in_periods(row["lead_time"], period)
            changes["notes"] = (*item.notes, *([rounding.rstrip(".")] if rounding else []))
        if "target" in row:
            changes["target"] = service_target(row["target"])
        sizes = {size: _size(size, row[name]) for name, size in _SIZES.items() if name in row}
        if len(sizes) > 1:
            raise InputError(f"{' and '.join(sizes)} both size its orders. Give only one.")
        if sizes:
            changes |= dict.fromkeys(_SIZES.values()) | sizes
        if "review_period" in row:
            changes["review_period"] = whole("review_period", row["review_period"], 1)
        if "measure" in row:
            changes["measure"] = one_of("measure", row["measure"], SERVICE_MEASURES)
        if "unit_cost" in row:
            changes["unit_cost"] = row["unit_cost"]
        if "reorder_point" in row and "order_up_to" in row:
            changes["current"] = (int(row["reorder_point"]), int(row["order_up_to"]))
            changes["follows_current"] = True
        elif "reorder_point" in row or "order_up_to" in row:
            note = "today's levels need both reorder_point and order_up_to"
            changes["notes"] = (*changes.get("notes", item.notes), note)
        rates = {
            n: row[f"{n}_cost"] for n in ("holding", "order", "shortage") if f"{n}_cost" in row
        }
        terms = {n: row[n] for n in ("pack_size", "min_order") if n in row}
        costs, supplier = replace(item.costs, **rates), replace(item.supplier, **terms)
    except InputError as error:
        return replace(item, problem=str(error))
    return replace(item, costs=costs, supplier=supplier, **changes)
