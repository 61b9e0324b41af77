"""Which column of a long table holds the quantity, weighed on its name and its values."""

import numpy as np

from invsim.errors import InputError
from invsim.io.cells.numbers import is_numeric
from invsim.io.columns.evidence import (
    climbs,
    examples,
    is_identifier,
    is_whole,
    sample,
    sum_of_the_rest,
    units_and_money,
)
from invsim.io.doubts import Rival, doubt
from invsim.io.table import Column, Table, list_names, shown
from invsim.io.words import DEMAND, STATED, has_word, is_code_name, listed, squash

_VAGUE = (None, "sku", "site", "label")  # A part of the name, as in "item_n", proves little.


def likeliest_quantities(table: Table, spare: list[Column], timed: bool) -> list[Column]:
    """The columns with the most support: none, one, or several that nothing tells apart."""
    numeric = [column for column in spare if is_numeric(column)]
    named = [each for each in table.having(*DEMAND) if each in spare]
    weights = {each: _support(each) for each in named if each.role.exact or each in numeric}
    for column in numeric:
        code = column.role.exact or is_code_name(column.name) or is_identifier(column)
        if column.role.name in _VAGUE and not code and not (timed and climbs(column)):
            weights[column] = 1
    if len(weights) > 1:
        for column in [each for each in named if each in weights and each.role.rank != STATED]:
            empty = not np.nan_to_num(sample(column)).any()
            weights[column] -= (1.4 if column in numeric else 3.5) * empty
            weights[column] -= 0.5 * (not column.role.exact and not is_whole(column))
    if max(weights.values(), default=0) < 5 and (linked := units_and_money(numeric)):
        units, money = linked
        weights.pop(money, None)
        if units in weights or not units.role.exact:
            weights[units] = weights.get(units, 0) + 2.5
    most = max(weights.values(), default=0)
    best = [column for column, weight in weights.items() if weight == most]
    if total := sum_of_the_rest(best):
        return [total]
    differ = len({column.name for column in best}) > 1
    if best and ((most > 1 and _same(best)) or (best[0].role.exact and differ)):
        return best[:1]  # They are in the order of the list of names.
    return best


def _support(column: Column) -> float:
    """A whole name beats a part of one, but "sales" and "amount" are often money."""
    if column.role.rank == STATED:
        return 100
    vague = column.role.name == "sales" or squash(column.name) in listed("cells", "order_counts")
    if column.role.exact:
        return 3 if vague else 5
    received = has_word(column.name, listed("movements", "delivery") - {"in", "delivered"})
    rank = DEMAND.index(str(column.role.name))
    return (2 if vague else 4) + (len(DEMAND) - rank) / 10 - received / 20


def _same(columns: list[Column]) -> bool:
    first, *others = map(sample, columns)
    return all(np.mean(first == other) > 0.8 for other in others)


def which_quantity(
    table: Table, candidates: list[Column], *others: Rival, why: str = ""
) -> InputError:
    which = f"which of {list_names(candidates or table.columns)}"
    if len(candidates) == 1:
        which = f"whether {list_names(candidates)}"
    question = (
        f"{why}{'It' if why else 'it'} is not clear {which} holds the quantity "
        "(--columns quantity=NAME). If no column has units, export them too."
    )
    rivals = [quantity_rival(table, column) for column in candidates[:6]]
    lines = Rival("none: each line is one unit", {"columns": {"quantity": "none"}})
    return doubt(table.name, question, *rivals, *others, lines)


def quantity_rival(table: Table, column: Column) -> Rival:
    name = column.name if table.get(column.name) is column else table.columns.index(column) + 1
    options: dict[str, object] = {"columns": {"quantity": name}}
    if np.nan_to_num(sample(column) % 1).any():
        options["unit_size"] = 1
    return Rival(f"{shown(column.name)}, with {examples(column)}", options)
