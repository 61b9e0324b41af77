"""The items of a sales history, an event log or a distribution, each with its settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np
import pandas as pd

from invsim.errors import InputError, one_of, suggestion, warn
from invsim.io.items import read_items
from invsim.io.opening.sources import Source
from invsim.model.costs import Costs
from invsim.model.demand import whole_units
from invsim.model.distributions import as_distribution
from invsim.model.history import SalesHistory, first_periods
from invsim.model.patterns import Replay
from invsim.model.periods import lead_time_in_periods
from invsim.model.shelf_life import ShelfLife, shelf_life_in_periods
from invsim.model.supply import RandomLeadTime, Supplier

from ..forecasting.demand_fit import FITS
from ..logs.observed import Observed, observe
from .item import Goal, Item, Terms
from .periods import in_periods
from .settings import SIZES, given, rows_by_sku, with_settings

LeadTime = int | str | RandomLeadTime | None
"""Periods, text with a unit such as "10d", or random; None leaves it to the items or the log."""

Life = int | str | ShelfLife | None
"""Periods, text such as "10d" or "10d lifo", or a `ShelfLife`; None as for a lead time."""


@dataclass(frozen=True, eq=False)
class Catalogue:
    """All items, and the numbers of those to answer for. `history` is None for other sources."""

    items: Sequence[Item]
    wanted: Sequence[int]
    measure: str
    period: str | None
    history: SalesHistory | None

    @property
    def chosen(self) -> list[Item]:
        return [self.items[row] for row in self.wanted]

    def until(self, origin: int) -> "Catalogue":
        """The catalogue as it was known after `origin` periods of its history."""
        assert self.history is not None
        past = first_periods(self.history, origin)
        rows = zip(self.items, past.quantities.to_numpy(float), strict=True)
        return replace(self, items=[replace(item, demand=row) for item, row in rows], history=past)


def catalogue_of(
    source: object,
    goal: Goal,
    *,
    lead_time: LeadTime,
    review_period: int | None,
    supplier: Supplier | None,
    costs: Costs | None = None,
    distribution: str = "empirical",
    table: Source | None = None,
    only: Sequence[str] | None = None,
    shelf_life: Life = None,
) -> Catalogue:
    """Check a public function's settings, and give each SKU its own.

    A setting comes from the items `table`, else from the arguments, else from the source itself.
    """
    is_table = isinstance(source, pd.DataFrame)
    if isinstance(source, str | PathLike) or (is_table and "event" not in source):  # type: ignore[operator]
        raise InputError(
            "Read a file or a table first: sales with invsim.read_sales, or an event log with "
            "invsim.read_events."
        )
    history = source if isinstance(source, SalesHistory) else None
    log = observe(source) if is_table else []
    period = log[0].settings.period if log else getattr(history, "period", None)
    if isinstance(lead_time, str):
        lead_time, rounding = lead_time_in_periods(lead_time, period)
        if rounding:
            warn(rounding)
    terms = Terms(lead_time, review_period, supplier or Supplier(), costs or Costs())
    if shelf_life is not None:
        life, rounding = shelf_life_in_periods(shelf_life, period)
        terms = replace(terms, shelf_life=life)
        if rounding:
            warn(rounding)
    blank = Item("item", np.empty(0), terms, goal, one_of("distribution", distribution, FITS))
    if history:
        items = _from_history(history, blank)
    else:
        items = [_from_log(seen, blank) for seen in log] or [_from_demand(source, blank)]
    if not items:
        raise InputError("The sales history has no SKUs.")
    if table is not None:
        items = _with_table(items, read_items(table), period)
        _report_overruled(blank, items)
    _check(items)
    return Catalogue(items, _wanted(items, only), _measure(items, goal.measure), period, history)


def _from_demand(demand: object, blank: Item) -> Item:
    if isinstance(demand, Replay):
        demand = demand.quantities
    if isinstance(demand, list | tuple | np.ndarray | pd.Series):
        return replace(blank, demand=whole_units("A history", demand).astype(float))
    if blank.distribution != "empirical":
        warn(f"The demand is a distribution already, so {blank.distribution} was not fitted.")
    return replace(blank, demand=as_distribution(demand))


def _from_history(history: SalesHistory, blank: Item) -> list[Item]:
    overruled = [*given(blank.terms, blank.goal), *(SIZES if blank.goal.sizes else ())]
    rows = rows_by_sku(history.items.drop(columns=overruled, errors="ignore"))
    sales = zip(map(str, history.quantities.index), history.quantities.to_numpy(float), strict=True)
    return [
        with_settings(replace(blank, sku=sku, demand=row), rows.get(sku, {}), history.period)
        for sku, row in sales
    ]


def _from_log(seen: Observed, blank: Item) -> Item:
    asked, notes = blank.terms, list(seen.notes)
    if seen.settings.costs not in (Costs(), asked.costs):
        notes.append("the costs in the log are not used; give them as costs to plan with them")
    usual = Supplier()
    stated = {name: v for name, v in vars(asked.supplier).items() if v != getattr(usual, name)}
    terms = replace(
        asked,
        lead_time=seen.lead_time if asked.lead_time is None else asked.lead_time,
        review_period=asked.review_period or seen.review_period,
        supplier=replace(seen.supplier, **stated),
        shortage=seen.shortage,
        shelf_life=asked.shelf_life or _whole_life(seen),
    )
    return replace(
        blank,
        sku=seen.sku,
        demand=seen.demand.astype(float),
        terms=terms,
        current=seen.levels,
        follows_current=seen.plain,
        notes=tuple(notes),
    )


def _whole_life(seen: Observed) -> ShelfLife | None:
    life = seen.settings.shelf_life
    return shelf_life_in_periods(life, seen.settings.period)[0] if life else None


def _with_table(items: list[Item], table: pd.DataFrame, period: str | None) -> list[Item]:
    means = pd.Series({item.sku: item.mean_demand for item in items}, dtype=float)
    rows, skus = rows_by_sku(in_periods(table, period, means)), [item.sku for item in items]
    unknown, unlisted = sorted(rows.keys() - skus), sorted(skus - rows.keys())
    if len(unlisted) == len(skus):
        raise InputError(
            f"No SKU of the items table (such as {list(rows)[:3]}) is in the sales (such as "
            f"{skus[:3]}). Spell the codes alike."
        )
    if unknown:
        warn(f"{len(unknown):,} SKUs of the items table have no sales, such as {unknown[0]!r}.")
    if unlisted:
        warn(f"{len(unlisted):,} SKUs are not in the items table, such as {unlisted[0]!r}.")
    return [with_settings(item, rows.get(item.sku, {}), period) for item in items]


def _report_overruled(blank: Item, items: list[Item]) -> None:
    unused = given(blank.terms, blank.goal)
    for item in items:
        used = given(item.terms, item.goal)
        unused = {name: value for name, value in unused.items() if used.get(name) != value}
    if unused:
        warn(f"The items table overrules {' and '.join(unused)} for every SKU.")


def _check(items: list[Item]) -> None:
    if all(item.terms.lead_time is None and not item.problem for item in items):
        raise InputError("Give the lead time in periods: lead_time=2, or --lead-time 2.")


def _wanted(items: list[Item], only: Sequence[str] | None) -> list[int]:
    skus = [item.sku for item in items]
    names = {only} if isinstance(only, str) else {str(name) for name in only or skus}
    for name in sorted(names.difference(skus))[:1]:
        hint = suggestion(name, skus) if len(skus) < 20 else "invsim inspect lists them."
        raise InputError(f"The demand has no SKU {name!r}. {hint}")
    return [row for row, sku in enumerate(skus) if sku in names]


def _measure(items: list[Item], asked: str) -> str:
    measures = sorted({item.goal.measure for item in items if not item.problem} or {asked})
    if len(measures) > 1:
        raise InputError(f"The SKUs' targets are for {' and '.join(measures)}. Plan each apart.")
    if measures[0] != asked:
        warn(f"The items table sets the measure to {measures[0]}.")
    return measures[0]
