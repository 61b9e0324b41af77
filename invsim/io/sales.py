"""Reading a sales history."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from invsim.io.columns.clocks import find_clock, number_rows
from invsim.io.columns.keys import name_skus
from invsim.io.columns.roles import for_stock_card
from invsim.io.drivers import with_drivers
from invsim.io.finding import open_table
from invsim.io.items import settings_beside_sales
from invsim.io.opening.sources import Source, listed_sources
from invsim.io.options import Options
from invsim.io.readings import save_reading
from invsim.io.sales_tables.demand import rereader, tabulate
from invsim.io.sales_tables.drivers import drivers_beside_sales, groups_of, judge_absent_rows
from invsim.io.sales_tables.gate import supported
from invsim.io.sales_tables.layouts import Layout, guess_layout
from invsim.io.sales_tables.lines import to_lines
from invsim.io.sales_tables.outlines import flattened, with_headings
from invsim.io.sales_tables.remarks import remark_on_history, remark_on_lines
from invsim.io.sales_tables.statuses import with_places
from invsim.io.sales_tables.timeline import lay_out
from invsim.io.stock_logs.logs import history_of, is_event_log, to_events
from invsim.io.table import Table, list_names, shown
from invsim.model.history import SalesHistory

Sources = Source | Sequence[Source]


def read_sales(
    source: Sources, *, drivers: Sources | None = None, **options: object
) -> SalesHistory:
    """Read a sales history, in any usual layout. Of an event log, read the demand.

    Every option overrules a guess, and none is needed for a clean file. The result's
    `changes` lists all that was dropped, changed or assumed.

    Parameters
    ----------
    source
        A DataFrame, ``"-"`` for standard input, or the path of a CSV or other delimited text
        (also gzipped), xlsx, xls, ods, Parquet, JSON, JSON Lines or zip file. A list of them, or
        a path with ``*``, is one history in several files.
    drivers
        A table of its own, or a list of them, with prices, promotions, in-stock flags or groups.
    period : {"day", "week", "month"}
        Add sales up by this period, or say what numbered periods are. By default it is the
        file's own, and a day for transactions.
    columns : dict
        Column names, or numbers from 1, by role: ``sku`` and ``date`` (each may be a list),
        ``quantity``, ``stockout``, ``in_stock``, ``lost``, ``price``, ``promotion``, ``group``
        and ``periods`` (a list of the first and the last). With ``"none"``, no column has the
        role: for ``quantity`` each line is then one unit, and for ``date`` each row is the next
        period.
    layout : {"long", "periods-as-columns", "items-as-columns"}
    date_order : {"dmy", "mdy", "ymd"}
    decimal : {".", ","}
    unit_size : float
        Count in units of this size, in the file's own units. Fractions are rounded so that each
        SKU's running total is kept; without this option they are refused.
    missing : {"zero", "unknown"}
        What all absent rows and empty cells mean. By default absent rows are zero, except
        outside an item's life, and empty cells are unknown, except in a wide table with no zero.
    keep, drop : dict
        By column, the value or list of values whose rows are sales, or are not. ``*`` stands
        for any letters.
    fiscal_year : str
        A fiscal year and the month in which it begins, such as ``"2024=2023-04"``.
    reading, save_reading : path
        A reading file (or a list) to apply, and one to write with all that was settled.
    sheet : str or list
        A workbook's sheets or an archive's files; ``"*"`` for all.
    header_row : int
        The row with the column names, from 1; 0 if there is none.
    separator : str
        The character between cells, or ``"tab"``.
    encoding : str
        The text encoding, such as ``"cp1250"``.

    Returns
    -------
    SalesHistory
        Whole units for each SKU and period.

    Examples
    --------
    >>> sales = pd.DataFrame({"Item": ["tea", "tea"], "Month": ["Jan 2024", "Mar 2024"]})
    >>> history = read_sales(sales.assign(Qty=[5, 7]))
    >>> history.period, history.demand("tea").tolist()
    ('month', [5, 0, 7])
    """
    table, checked = _open(source, options)
    is_log = is_event_log(table, checked, by_columns=False)
    history = (history_of if is_log else _history)(table, checked)
    return _with_driver_files(history, drivers, checked)


def read_history_or_log(
    source: Sources, *, drivers: Sources | None = None, **options: object
) -> SalesHistory | pd.DataFrame:
    """Read a source once, as `read_events` does if it is an event log, else as `read_sales`.

    Examples
    --------
    >>> sales = pd.DataFrame({"sku": "tea", "period": [1, 2], "quantity": [5, 7]})
    >>> type(read_history_or_log(sales)).__name__
    'SalesHistory'
    """
    table, checked = _open(source, options)
    if is_event_log(table, checked) and drivers is None:
        return to_events(table, checked)
    is_log = is_event_log(table, checked, by_columns=False)
    return _with_driver_files(
        (history_of if is_log else _history)(table, checked), drivers, checked
    )


def _open(source: Sources, keywords: dict[str, object]) -> tuple[Table, Options]:
    def check(table: Table, options: Options) -> object:
        table, options = _completed(table, options)
        timed = is_event_log(table, options) and find_clock(table, options)
        return timed or guess_layout(table, options)

    return _completed(*open_table(source, Options.from_keywords(keywords), "sales", check))


def _completed(table: Table, options: Options) -> tuple[Table, Options]:
    table = with_places(flattened(with_headings(table), options))
    return number_rows(table, for_stock_card(table, options))


def _with_driver_files(
    history: SalesHistory, files: Sources | None, options: Options
) -> SalesHistory:
    readings = tuple(map(str, options.reading_files))
    history = replace(history, _readings=readings, _unit_size=options.unit_size)
    for each in [] if files is None else listed_sources(files):
        history = with_drivers(history, each)
    return history


def _history(whole: Table, options: Options) -> SalesHistory:
    table, layout = supported(whole, guess_layout(whole, options), options)
    long = layout.name == "long"
    skus = name_skus(table, layout.keys, layout.values[0].name if long and layout.values else "all")
    lines, refuse = to_lines(table, layout, skus, options)
    timeline = lay_out(table, lines.times, options, refuse)
    if long:
        lines = judge_absent_rows(table, lines, timeline, options)
    quantities = tabulate(table, lines, timeline, options)
    drivers = drivers_beside_sales(table, layout, skus, lines, timeline, quantities, options)
    if long:
        remark_on_lines(table, layout.keys, skus, timeline)
    remark_on_history(table, quantities)
    items, groups = pd.DataFrame(index=quantities.index), None
    if layout.name != "items-as-columns":
        items = settings_beside_sales(table, skus, layout.columns, options)
        groups = groups_of(table, skus, layout.columns, options)

    _note_unused_options(table, layout, options)
    understood = _understood(table, layout)
    _settle(table, layout)
    save_reading(table, options, "sales")
    return SalesHistory(
        quantities,
        timeline.period,
        items,
        understood,
        tuple(table.changes),
        drivers=drivers,
        groups=groups,
        _reread=rereader(lines, timeline, quantities.columns, options),
    )


def _understood(table: Table, layout: Layout) -> dict[str, str]:
    found = {"layout": layout.name, "date": list_names(layout.clock.columns)}
    if len(layout.values) > 1:
        first, last = (shown(layout.values[end].name) for end in (0, -1))
        found["quantity"] = f"{len(layout.values):,} columns, {first} to {last}"
    else:
        found["quantity"] = list_names(layout.values) or "a count of lines"
    used = {*layout.columns, *(each for each in table.columns if each.name in table.used_names)}
    spare = [each for each in table.columns if each not in used and each.stated != "part"]
    table.note(len(spare), "column(s) not used", list_names(spare))
    understood = {"file": table.name} | table.understood | found
    return {name: text for name, text in understood.items() if text}


def _settle(table: Table, layout: Layout) -> None:
    """Next week's file has other periods or items in its header, so those are not settled."""
    table.settled["layout"] = layout.name
    table.settle(date=[each for each in layout.clock.columns if each.stated != "place"])
    if layout.name == "long":
        table.settle(quantity=layout.values)


def _note_unused_options(table: Table, layout: Layout, options: Options) -> None:
    if "fiscal_year" not in table.settled:
        table.note_unused(options, "fiscal_year", why="without a year beside a month")
    roles = ["due", "on_hand", "opening", "requested", "ordered", "received", "order_id"]
    roles += ["lost"] * (layout.name != "long")
    roles += ["stockout"] * (layout.name == "periods-as-columns")
    table.note_unused_roles(options, *roles, why="for this sales table")
