"""Reading settings per SKU: lead times, targets, costs and the parameters in use today."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invsim.errors import MAX_UNITS, InputError, suggestion, warn
from invsim.io.cells.numbers import has_no_value, parse_numbers
from invsim.io.columns.keys import find_keys, name_skus
from invsim.io.columns.roles import given
from invsim.io.doubts import Rival, doubt
from invsim.io.finding import open_table
from invsim.io.item_rules import SETTING_OF_ROLE, in_our_terms, with_codes_from_above
from invsim.io.opening.headers import total_rows
from invsim.io.opening.sources import Source
from invsim.io.options import CHOICES, Options
from invsim.io.readings import save_reading
from invsim.io.sales_tables.rows import chosen_rows
from invsim.io.table import Column, Floats, Mask, Table, list_names, list_rows, shown
from invsim.io.words import listed, split, squash
from invsim.model.periods import UNITS, split_lead_time
from invsim.model.shelf_life import ISSUES
from invsim.model.supply import ORDER_RULES

# For each numeric setting: its lowest value, whether it is whole, and the signs it may carry.
_CURRENCIES = "$€£¥"
_NUMBERS = {
    "target": (0, False, "%"),
    "order_up_to": (0, True, " "),
    "reorder_point": (-MAX_UNITS, True, " "),
    "order_cover": (0, False, " "),
    "holding_cost": (0, False, _CURRENCIES),
    "order_cost": (0, False, _CURRENCIES),
    "pack_size": (1, True, " "),
    "min_order": (0, True, " "),
}
_TIMES = ("lead_time", "shelf_life")
_WITH_SYNONYMS = (*_TIMES, *_NUMBERS)
# These count only under their own names, and not beside sales, where they mean other things.
_NUMBERS |= {
    "review_period": (0, False, " "),
    "order_quantity": (1, True, " "),
    "fixed_order_up_to": (1, True, " "),
    "shortage_cost": (0, False, _CURRENCIES),
    "waste_cost": (0, False, _CURRENCIES),
    "unit_cost": (0, False, _CURRENCIES),
    "plan_version": (1, True, " "),
}
_WORDS = {
    "period": CHOICES["period"],
    "measure": ("fill_rate", "cycle_fill_rate", "cycle_service_level"),
    "order_rule": ORDER_RULES,
    "issue": ISSUES,
}
SETTINGS = (*_TIMES, *_NUMBERS, *_WORDS)
_OWN_OPTIONS = "Settle it with invsim inspect --as items --save-reading, or delete one."
PLAN_VERSION = 2
# Beside sales, these names are more often a row's summary or a sales target.
_VAGUE = ("min", "max", "minimum", "maximum", "minqty", "maxqty", "cover", "pack", "holding")


def read_items(source: Source, **options: object) -> pd.DataFrame:
    """Read a table with a row per SKU, such as an item list or a plan.

    Parameters
    ----------
    source
        A path or a DataFrame, as for `read_sales`.
    **options
        Those of `read_sales` that concern the file's form: `sheet`, `header_row`, `separator`,
        `encoding`, `decimal`, and `keep`, `drop`, `reading`, `save_reading`, and in
        `columns` ``sku`` and the settings.

    Returns
    -------
    DataFrame
        Indexed by ``sku``, with those of these columns that the table has, NaN where a cell is
        empty: ``lead_time`` (text: periods, or with a unit as in ``"10d"``), ``target`` (0 to
        1), ``order_up_to``, ``reorder_point``, ``pack_size`` and ``min_order`` (units),
        ``order_quantity`` and ``fixed_order_up_to`` (units), ``order_cover`` and
        ``review_period`` (periods), ``holding_cost`` (per unit and period), ``order_cost``,
        ``shortage_cost``, ``unit_cost``, ``measure``, ``order_rule`` and ``period`` (day, week
        or month).
        For stock that perishes: ``shelf_life`` (like ``lead_time``), ``issue`` and ``waste_cost``.
        A plan also gives ``mean_demand`` and ``plan_version``, which is 1 if it states none.

    Examples
    --------
    >>> table = pd.DataFrame({"Item": ["tea"], "Lead time (days)": [10], "Target": ["95%"]})
    >>> read_items(table).loc["tea"].to_dict()
    {'lead_time': '10d', 'target': 0.95}
    """
    checked = Options.from_keywords(options)
    table, checked = open_table(source, checked, "items", _setting_columns)
    table.changes.clear()  # Skipped titles and footnotes are not worth a warning here.
    table.note_code_page()
    for _, excluded, _ in chosen_rows(table, checked):
        table = table.drop(excluded, "row(s) left out")
    table = table.drop(total_rows(_keys(table, checked)), "total row(s) dropped")
    if "system" in table.understood:  # An item's further rules leave its code out.
        table = with_codes_from_above(table)
    if len(table.rows) > 1:
        figures = np.any([each.where(_has_digit) for each in table.columns], axis=0)
        named = _keys(table, checked)[-1].filled()
        table = table.drop(~figures & ~named, "row(s) without a SKU or a number dropped")
    if not len(table.rows):
        raise table.error("it holds no rows but totals.")
    keys, columns = _keys(table, checked), _setting_columns(table, checked)
    for key in keys[-1:]:
        if "" in key.texts:
            raise table.error_at(key, "", "is no SKU code. Fill it in, or delete the row.")
    skus = name_skus(table, keys, "")
    items = pd.DataFrame(
        {name: _parse(table, name, each, checked) for name, each in columns.items()}
    )
    items.index = pd.Index(np.array(skus.texts, dtype=object)[skus.codes].tolist(), name="sku")
    for position in np.flatnonzero(items.index.duplicated())[:1]:
        rows = list_rows(table.rows[skus.codes == skus.codes[position]])
        raise table.error(f"SKU {shown(skus[position])} is in {rows}. Keep one of them.")
    if _is_plan(table):
        items["plan_version"] = items.get("plan_version", 1.0)
        if items["plan_version"].max() > PLAN_VERSION:
            raise table.error("this plan was written by a newer invsim. Upgrade invsim.")
    in_our_terms(table, items)
    if "system" in table.understood:
        table.note(len(items), f"row(s) read as {table.understood['system']}")
    table.settle(
        **{
            name: [each]
            for name, each in columns.items()
            if name in _WITH_SYNONYMS and not each.stated
        }
    )
    save_reading(table, checked, "items")
    _warn_of_rest(table, [*keys, *columns.values()])
    return items


def settings_beside_sales(
    table: Table, skus: Column, used: Sequence[Column], options: Options
) -> pd.DataFrame:
    """The settings in a sales table. One that cannot be used is noted, and stops nothing."""
    items = pd.DataFrame(index=pd.Index(skus.texts, name="sku"))
    for column in table.having(*_WITH_SYNONYMS):
        name = str(column.role.name)
        if name in items or column in used or squash(column.name) in _VAGUE:
            continue
        try:
            by_sku = pd.Series(_parse(table, name, column, options)).groupby(skus.codes)
        except InputError as error:
            table.note(1, f"column of {name} ignored", str(error).removeprefix(f"{table.name}, "))
            continue
        if by_sku.nunique().max() > 1:
            table.note(1, f"column of {name} ignored", "it varies within a SKU")
        else:
            items[name] = by_sku.first().to_numpy()
            table.use(name, column)
    return items


def _is_plan(table: Table) -> bool:
    return bool(table.get("plan_version") or (table.get("method") and table.get("status")))


def _named_exactly(table: Table) -> dict[str, Column]:
    is_plan = _is_plan(table)
    names = [name for name in SETTINGS if name not in _WITH_SYNONYMS] + ["mean_demand"] * is_plan
    columns = {name: column for name in names if (column := table.get(name))}
    for name, choices in _WORDS.items():
        # In an item list, "Measure" may hold kilograms and "Period" a date.
        stated = {"_".join(split(text)) for text in columns[name].texts} if name in columns else ()
        if not is_plan and not any(word in choices for word in stated):
            columns.pop(name, None)
    return columns


def _setting_columns(table: Table, options: Options) -> dict[str, Column]:
    stated = {name: each for name in _WITH_SYNONYMS for each in given(table, options, name)}
    columns = _named_exactly(table) | stated
    for role, name in SETTING_OF_ROLE.items():
        if table.having(role) and name not in stated:
            columns[name] = table.having(role)[0]
    for column in [each for each in table.having(*_WITH_SYNONYMS) if each not in columns.values()]:
        name = str(column.role.name)
        if options.named(name):
            continue
        first = columns.setdefault(name, column)
        if first is not column and (
            first.name == column.name or squash(first.name) != squash(name)
        ):
            places = [table.columns.index(each) + 1 for each in (first, column)]
            names = places if first.name == column.name else [first.name, column.name]
            rivals = [Rival(f"column {each!r}", {"columns": {name: each}}) for each in names]
            question = f"both {list_names([first, column])} could be the {name}. {_OWN_OPTIONS}"
            raise doubt(table.name, question, *rivals)
    # The letters differ only in case, so they count only as a pair.
    letters = {column.name: column for column in table.columns if column.name in ("s", "S")}
    if len(letters) == 2:
        columns = {"reorder_point": letters["s"], "order_up_to": letters["S"]} | columns
    if not columns:
        raise table.error(
            f"none of the columns {list_names(table.columns)} is a setting. Name them "
            f"{', '.join(_WITH_SYNONYMS)}."
        )
    return {name: columns[name] for name in (*SETTINGS, "mean_demand") if name in columns}


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _keys(table: Table, options: Options) -> list[Column]:
    keys = find_keys(table, options, list(_setting_columns(table, options).values()), [])
    if not keys:
        raise table.error(f"none of {list_names(table.columns)} names the SKU. Add a column sku.")
    return keys


def _parse(table: Table, name: str, column: Column, options: Options) -> NDArray[np.generic]:
    words = set(split(column.name))
    if name in _WORDS:
        chosen = [_choice(table, column, text, _WORDS[name]) for text in column.texts]
        return np.array(chosen, dtype=object)[column.codes]
    if name == "mean_demand":
        return parse_numbers(table, [column], options)[0]
    if name in _TIMES:
        if words & listed("cells", "working"):
            table.note(1, "column of working days read with five to a week", shown(column.name))
        texts = [_duration(table, name, column, text) for text in column.texts]
        return np.array(texts, dtype=object)[column.codes]
    lowest, whole, signs = _NUMBERS[name]
    values = parse_numbers(table, [column], options, signs)[0]

    def check(wrong: Mask, problem: str) -> None:
        for position in np.flatnonzero(wrong)[:1]:
            raise table.error_at(column, column[position], f"{problem}. Correct it.")

    if name in ("order_cover", "holding_cost") and words & {*UNITS, *listed("cells", "yearly")}:
        detail = f"{shown(column.name)}; convert it if they differ from its unit"
        table.note(1, "column read in the periods of the sales history", detail)
    if name in ("pack_size", "order_quantity", "review_period"):  # Stock systems write 0 for none.
        values = np.where(values == 0, np.nan, values)
    if name == "target":
        values = _as_shares(column, values)
        check((values <= 0) | (values >= 1), "must lie between 0 and 1, such as 0.95 or 95%")
    check(values < lowest, f"must be at least {lowest:,}")
    check(values > MAX_UNITS, f"must be at most {MAX_UNITS:,}")
    check(whole & (values % 1 > 0), "must be a whole number of units")
    check((name == "order_cover") & (values == 0), "must be above 0")
    return values


def _choice(table: Table, column: Column, text: str, choices: Sequence[str]) -> str | float:
    if has_no_value(text):
        return np.nan
    word = "_".join(split(text))
    word = UNITS.get(word, word)
    if word not in choices:
        raise table.error_at(column, text, f"is not known. {suggestion(word, choices)}")
    return word


def _as_shares(column: Column, values: Floats) -> Floats:
    """A target of 95 can only mean 95%, where no cell of its column is written 0.95."""
    bare = column.where(lambda text: "%" not in text) & ~np.isnan(values)
    percent = bare & bool(np.all(values[bare] >= 50) or "%" in column.name) & (values > 1)
    return np.where(percent, values / 100, values).round(12)


def _duration(table: Table, name: str, column: Column, text: str) -> str | float:
    """A cell as periods ("2") or with a unit ("10d"), which may come from the header."""
    if has_no_value(text):
        return np.nan
    try:
        length, unit = split_lead_time(text)
    except InputError:
        fix = "Give periods (2), days (10d), weeks (2w) or months (1m)."
        raise table.error_at(column, text, f"is not a {name.replace('_', ' ')}. {fix}") from None
    if name == "shelf_life" and not length:  # Stock systems write 0 for what keeps.
        return np.nan
    if not text[-1].isalpha():
        words = split(column.name)
        unit = next((UNITS[word] for word in words if word in UNITS), unit)
        if listed("cells", "hours").intersection(words):
            length, unit = length / 24, "day"
        elif listed("cells", "working").intersection(words) and unit != "week":
            length, unit = length * 7 / 5, "day"
    return f"{length:g}{'' if unit == 'period' else unit[0]}"


def _warn_of_rest(table: Table, used: list[Column]) -> None:
    table.warn_of_changes()
    describing = [each for each in table.having("sku", "label", "group", "site") if each.role.exact]
    rest = [each for each in table.columns if each not in used + describing and not each.stated]
    if _is_plan(table):
        rest = [each for each in rest if squash(each.name) not in listed("plans", "results")]
    if rest:
        warn(
            f"{table.name}: ignored {list_names(rest, 30)}, which is no setting. "
            f"{suggestion('_'.join(split(rest[0].name)), SETTINGS)}"
        )
