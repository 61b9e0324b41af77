"""An item's settings as the columns of a table: read from an item file, recorded in a plan."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from invsim.errors import InputError, whole
from invsim.model.periods import lead_time_in_periods
from invsim.model.shelf_life import shelf_life_in_periods
from invsim.model.supply import RandomLeadTime, rule_named

from .item import Goal, Item, Terms

Row = Mapping[str, str | float]

# Beside an item file's other columns, order_up_to is today's level and not a setting.
SIZES = ("order_cover", "order_quantity", "fixed_order_up_to")


def recorded(terms: Terms, goal: Goal) -> dict[str, float | None]:
    """The settings that a plan records beside its lead time and target; None if not given."""
    costs, supplier = terms.costs, terms.supplier
    return {
        "review_period": terms.review_period,
        "pack_size": supplier.pack_size if supplier.pack_size > 1 else None,
        "min_order": supplier.min_order if supplier.min_order > 1 else None,
        "order_cover": goal.order_cover,
        "order_quantity": goal.order_quantity,
        "fixed_order_up_to": goal.order_up_to,
        "holding_cost": costs.holding or None,
        "order_cost": costs.order or None,
        "shortage_cost": costs.shortage or None,
        "unit_cost": terms.unit_cost or costs.unit or None,
    }


def recorded_life(terms: Terms) -> dict[str, str | float]:
    """What a plan records of a shelf life. Where no stock has one, it lacks these columns."""
    life = terms.shelf_life
    settings: Row = {"shelf_life": life.periods, "issue": life.issue} if life else {}
    return {**settings, **({"waste_cost": terms.costs.waste} if terms.costs.waste else {})}


def recorded_rule(terms: Terms) -> str | None:
    """The order rule, unless it is the default."""
    return None if terms.supplier.order_rule == "round_up" else terms.supplier.order_rule


def given(terms: Terms, goal: Goal) -> dict[str, object]:
    """The settings that are not left open, by column."""
    asked = {"lead_time": terms.lead_time, "target": goal.target}
    settings = {**asked, **recorded(terms, goal), "order_rule": recorded_rule(terms)}
    settings |= {name: value for name, value in recorded_life(terms).items() if value != "fifo"}
    return {name: value for name, value in settings.items() if value is not None}


def rows_by_sku(table: pd.DataFrame) -> dict[str, Row]:
    return {
        str(sku): {name: value for name, value in row.items() if pd.notna(value)}
        for sku, row in table.to_dict("index").items()
    }


def with_settings(item: Item, row: Row, period: str | None) -> Item:
    """The item as a row changes it. A wrong value becomes its `problem`, and stops no other."""
    if not row:
        return item
    numbers = {name: value for name, value in row.items() if not isinstance(value, str)}
    terms, notes = item.terms, list(item.notes)
    try:
        if "lead_time" in row and not _is_mean_of(terms.lead_time, row["lead_time"]):
            lead_time, rounding = lead_time_in_periods(row["lead_time"], period)
            terms = replace(terms, lead_time=lead_time)
            notes += [rounding.rstrip(".")] if rounding else []
        if stated := row.get("shelf_life", terms.shelf_life and terms.shelf_life.periods):
            lifo = row.get("issue", getattr(terms.shelf_life, "issue", "")) == "lifo"
            life, rounding = shelf_life_in_periods(stated, period, "lifo" if lifo else "fifo")
            terms = replace(terms, shelf_life=life)
            notes += [rounding.rstrip(".")] if rounding else []
        if "order_rule" in row:
            rule = rule_named(row["order_rule"])
            terms = replace(terms, supplier=replace(terms.supplier, order_rule=rule))
        goal = _goal(item.goal, numbers, str(row.get("measure", item.goal.measure)))
        item = replace(item, terms=_terms(terms, numbers), goal=goal)
    except InputError as error:
        return replace(item, problem=str(error))
    levels = [int(row[name]) for name in ("reorder_point", "order_up_to") if name in row]
    if len(levels) == 2:
        item = replace(item, current=(levels[0], levels[1]), follows_current=True)
    elif levels:
        notes.append("today's levels need both reorder_point and order_up_to")
    return replace(item, notes=tuple(notes))


def _terms(terms: Terms, row: Mapping[str, float]) -> Terms:
    costs, supplier = terms.costs, terms.supplier
    return replace(
        terms,
        review_period=_whole(row, "review_period") or terms.review_period,
        supplier=replace(
            supplier,
            min_order=int(row.get("min_order", supplier.min_order)),
            pack_size=_whole(row, "pack_size") or supplier.pack_size,
        ),
        costs=replace(
            costs,
            holding=row.get("holding_cost", costs.holding),
            order=row.get("order_cost", costs.order),
            shortage=row.get("shortage_cost", costs.shortage),
            waste=row.get("waste_cost", costs.waste),
        ),
        unit_cost=row.get("unit_cost", terms.unit_cost),
    )


def _goal(goal: Goal, row: Mapping[str, float], measure: str) -> Goal:
    goal = replace(goal, target=row.get("target", goal.target), measure=measure)
    if not row.keys() & SIZES:
        return goal
    return replace(
        goal,
        order_up_to=_whole(row, "fixed_order_up_to"),
        order_quantity=_whole(row, "order_quantity"),
        order_cover=row.get("order_cover"),
    )


def _whole(row: Mapping[str, float], name: str) -> int | None:
    return whole(name, row[name], 1) if name in row else None


def _is_mean_of(lead_time: int | RandomLeadTime | None, cell: str | float) -> bool:
    """Whether the cell is the mean of a log's lead times, as in a plan read back as items."""
    if not isinstance(lead_time, RandomLeadTime):
        return False
    return bool(abs(pd.to_numeric(cell, errors="coerce") - lead_time.mean) < 0.005)
