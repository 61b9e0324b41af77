"""The gate's questions about which lines are sales: statuses, movements and locations."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from invsim.io.cells.numbers import rough_numbers
from invsim.io.columns.evidence import (
    are_distinct,
    could_name,
    splits,
)
from invsim.io.columns.kinds import is_known_status, is_way_to_sell, kind_column, kinds_of
from invsim.io.doubts import Rival, doubt
from invsim.io.options import Options
from invsim.io.sales_tables.layouts import Layout
from invsim.io.sales_tables.rows import is_answered, is_settled
from invsim.io.table import Column, Table, groups, shown
from invsim.io.words import STATED, has_word, listed

_NO_SALES = ("delivery", "order", "scrap", "adjust", "count", "ignore")


def _is_about_lines(table: Table, layout: Layout, column: Column, options: Options) -> bool:
    """Whether a column varies from sale to sale, unlike a property of the item or the period."""
    if is_settled(table, column, options) or not 1 < len(column.texts) <= 30:
        return False
    labels = [*layout.keys, *layout.clock.columns]
    grid = np.prod([groups(each).max() + 1 for each in (layout.keys, layout.clock.columns) if each])
    panel = len(table.rows) > max(0.9 * grid, 20) and are_distinct(table, labels)
    return not panel and splits(layout.keys, column)


def is_there_a_status(table: Table, layout: Layout, options: Options) -> None:
    for column in table.having("status"):
        guessed = column.role.exact and column.role.rank != STATED and column not in layout.columns
        if not guessed or not _is_about_lines(table, layout, column, options):
            continue
        if is_answered(table, column, options):
            continue
        unknown = [text for text in column.texts if text and not is_known_status(text)]
        if column.where(unknown.__contains__).mean() > 0.02:
            raise _which_values(table, column, unknown)
        table.note(len(unknown), f"unknown value(s) of {shown(column.name)} counted as sales")


def _which_values(
    table: Table, column: Column, unknown: list[str], sales: Rival | None = None
) -> Exception:
    counts = dict(zip(column.texts, np.bincount(column.codes), strict=True))
    rivals = [
        Rival(f"{shown(text)} ({counts[text]:,} rows) is no sale", {"drop": {column.name: text}})
        for text in unknown[:6]
    ]
    question = (
        f"it is not clear whether rows with {', '.join(map(shown, unknown[:6]))} in "
        f"{shown(column.name)} are sales. --drop may be repeated."
    )
    sales = sales or Rival("all are sales", {"keep": {column.name: "*"}})
    return doubt(table.name, question, *rivals, sales)


def are_there_movements(table: Table, layout: Layout, options: Options) -> None:
    column = kind_column(table, options)
    if column is None or not layout.values or is_settled(table, column, options):
        return
    kinds = dict(zip(column.texts, kinds_of(column.texts, options), strict=True))
    unknown = [
        text for text, kind in kinds.items() if text and not kind and not is_way_to_sell(text)
    ]
    stock = [text for text, kind in kinds.items() if kind in _NO_SALES and not is_way_to_sell(text)]
    certain = column.role.rank == STATED or has_word(column.name, listed("cells", "movement"))
    if stock and len(stock) + ("" in kinds) == len(kinds):
        question = (
            f"it has no issues from stock: {shown(column.name)} holds only "
            f"{', '.join(map(shown, stock[:6]))}. Export the sales too."
        )
        rivals = [
            Rival(f"{shown(text)} is a sale", {"event_names": {text: "demand"}})
            for text in stock[:4]
        ]
        raise doubt(table.name, question, *rivals)
    sums = np.bincount(column.codes, np.nan_to_num(rough_numbers(layout.values[0])))
    signs = np.sign(sums[[kind != "return" for kind in kinds.values()]])
    in_and_out = "/".join(sorted(map(str.lower, kinds))) in listed("cells", "in_and_out")
    opposed = in_and_out or {1, -1} <= set(signs)
    answered = is_answered(table, column, options)
    twice = any(kinds_of([text], options) == ["demand"] for text in unknown)  # Order and invoice.
    if unknown and (stock or certain or opposed or twice) and len(kinds) > 1 and not answered:
        # Keeping all rows would count the receipts too.
        sales = Rival("they are sales", {"event_names": dict.fromkeys(unknown, "demand")})
        raise _which_values(table, column, unknown, sales if stock else None)


def with_places(table: Table) -> Table:
    """Neighbouring columns of any name are from and to, if they share places and one a customer."""
    for pair in pairwise([] if table.having("destination") else table.columns):
        source, target = pair
        if len(target.texts) > 200 or any(each.role.name not in (None, "source") for each in pair):
            continue
        shared = set(source.texts) & set(target.texts) - {""}
        if not shared or not any(has_word(t, listed("cells", "customer")) for t in target.texts):
            continue
        if not any((source.where(t.__eq__) & target.where(t.__eq__)).any() for t in shared):
            roles = {source: "source", target: "destination"}
            columns = [replace(each, stated=roles.get(each, each.stated)) for each in table.columns]
            return replace(table, columns=columns)
    return table


def do_goods_move_between_places(table: Table, layout: Layout, options: Options) -> None:
    if not table.having("source") or not table.having("destination"):
        return
    source, target = table.having("source")[0], table.having("destination")[0]
    if is_answered(table, target, options) or is_answered(table, source, options):
        return
    kinds = kind_column(table, options)
    told = kinds is not None and "demand" in kinds_of(kinds.texts, options)
    told = told or target.mostly(lambda text: has_word(text, listed("cells", "customer")))
    own_places = target.role.rank == STATED or set(source.texts) & set(target.texts) - {""}
    if told or not own_places or not could_name(target):
        return
    commonest = [target.texts[code] for code in np.argsort(-np.bincount(target.codes))[:6]]
    rivals = [Rival(f"those to {shown(each)}", {"keep": {target.name: each}}) for each in commonest]
    question = (
        f"goods move from {shown(source.name)} to {shown(target.name)}, and it is not clear "
        "which moves are sales. --keep may be repeated."
    )
    raise doubt(table.name, question, *rivals, Rival("all", {"keep": {target.name: "*"}}))
