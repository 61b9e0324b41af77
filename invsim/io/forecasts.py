"""A user's forecasts: ``sku, date, mean``, or Nixtla's ``unique_id, ds`` and a model's column."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from invsim.io.cells.numbers import is_numeric, parse_numbers, parse_quantities
from invsim.io.columns.clocks import Clock, find_clock
from invsim.io.columns.keys import matching_keys, name_skus
from invsim.io.finding import open_table
from invsim.io.opening.sources import Source
from invsim.io.options import Options
from invsim.io.placing import positions_in
from invsim.io.table import Column, Floats, Ints, Table, list_names, shown
from invsim.io.words import squash
from invsim.model.history import SalesHistory

UNDATED = -1
"""The origin of a forecast that does not say when it was made."""

_BOUND = re.compile(r"(.*)[-_ ](lo|hi)[-_ ](\d+(?:\.\d+)?)", re.IGNORECASE)
_MEANS = ("mean", "forecast", "yhat", "prediction")
_DEVIATIONS = ("sd", "std", "stdev", "sigma", "standard deviation")


class ForecastRows(NamedTuple):
    """Per row: its SKU's row of the history, the periods known when it was made, the position of
    its period, and its moments in units. `variance` is NaN where the table gives none."""

    sku: Ints
    origin: Ints
    period: Ints
    mean: Floats
    variance: Floats


def open_forecasts(source: Source) -> Table:
    return open_table(source, Options(), "forecasts", lambda table, _: _clock(table))[0]


def place_forecasts(table: Table, history: SalesHistory) -> ForecastRows:
    """The rows that hold a forecast for a SKU of the history."""
    options, clock, cutoff = Options(), _clock(table), _named(table, "cutoff")
    known = history.quantities.index.astype(str)
    spreads = [each for each in table.columns if _BOUND.fullmatch(each.name)]
    spreads += filter(None, [_named(table, "variance", "var"), _named(table, *_DEVIATIONS)])
    used = [*clock.columns, *spreads, *filter(None, [cutoff, _named(table, "y")])]
    stated, code = _named(table, *_MEANS), _named(table, "unique_id")
    keys = (
        [code] if code else matching_keys(table, options, [*used, *filter(None, [stated])], known)
    )
    model = stated or _model(table, [*used, *keys])
    if not keys and len(known) > 1:
        raise table.error(f"none of {list_names(table.columns)} names the SKU. Call it sku.")
    skus = name_skus(table, keys, known[0])
    rows = known.get_indexer(skus.texts)[skus.codes]
    if (rows < 0).all():
        raise table.error(
            f"none of its SKUs, such as {shown(skus.texts[0])}, is among those to plan, such as "
            f"{shown(known[0])}. Use the codes of the sales."
        )
    periods, origins = _positions(table, clock, history), np.full(len(rows), UNDATED)
    if cutoff and (dated := cutoff.filled()).any():
        made = _positions(table.take(dated), Clock([cutoff.take(dated)], clock.hint), history)
        origins[dated] = np.maximum(made + 1, 0)
    if len(gaps := np.diff(np.unique(periods[periods >= 0]))) and gaps.min() > 1:
        raise table.error(
            f"its forecasts lie {gaps.min()} or more periods of the sales apart. Give one for each "
            "period, or read the sales by the longer period."
        )
    mean = parse_quantities(table, [model], options)[0]
    variance = _variance(table, model, mean)
    kept = (rows >= 0) & (periods >= np.maximum(origins, 0)) & ~np.isnan(mean)
    cells = np.column_stack([rows, origins, periods])[kept]
    _, firsts = np.unique(cells, axis=0, return_index=True)
    for at in np.flatnonzero(kept)[np.setdiff1d(np.arange(len(cells)), firsts)[:1]]:
        raise table.error(
            f"row {table.rows[at]} is a second forecast for {shown(skus[at])} in the period of "
            f"{shown(clock.cells()[at])}. Give one row for each SKU and period of the sales, or "
            "tell them apart by a column cutoff."
        )
    found = rows, origins, periods, np.maximum(mean, 0), variance
    return ForecastRows(*(each[kept] for each in found))


def _named(table: Table, *names: str) -> Column | None:
    by_name = {squash(column.name): column for column in table.columns}
    return next((by_name[squash(name)] for name in names if squash(name) in by_name), None)


def _clock(table: Table) -> Clock:
    if column := _named(table, "ds"):
        return Clock([column])
    others = [each for each in table.columns if each is not _named(table, "cutoff")]
    if clock := find_clock(replace(table, columns=others), Options()):
        return clock
    raise table.error(
        f"none of {list_names(table.columns)} is a date or period. Forecasts need the columns "
        "sku, date and mean, or unique_id, ds and a model."
    )


def _model(table: Table, used: list[Column]) -> Column:
    spare = [each for each in table.columns if each not in used and is_numeric(each)]
    spare = [each for each in spare if each.name not in ("index", "column 1")]
    if len(spare) != 1:
        among = f"which of {list_names(spare)}" if spare else "which column"
        raise table.error(f"it is not clear {among} is the forecast. Keep one, or call it mean.")
    return spare[0]


def _positions(table: Table, clock: Clock, history: SalesHistory) -> Ints:
    cells = clock.cells()
    return positions_in(table, history, clock.parse(table, cells, Options()))[cells.codes]


def _variance(table: Table, model: Column, mean: Floats) -> Floats:
    """As stated, or from the model's highest bound, since its lower ones may be cut off at 0."""
    for names, power in ((("variance", "var"), 1), (_DEVIATIONS, 2)):
        if column := _named(table, *names):
            values = parse_numbers(table, [column], Options())[0]
            for at in np.flatnonzero(values < 0)[:1]:
                raise table.error_at(column, column[at], "is negative. Correct it, or empty it.")
            return values**power
    found = [(_BOUND.fullmatch(each.name), each) for each in table.columns]
    upper = squash(f"{model.name} hi")
    bounds = {float(m[3]): each for m, each in found if m and squash(m[1] + m[2]) == upper}
    if not (levels := [level for level in bounds if 0 < level < 100]):
        return np.full(len(mean), np.nan)
    column = bounds[max(levels)]
    above = parse_numbers(table, [column], Options())[0] - mean
    # For rare demand, even a high quantile lies below the mean, and tells no spread.
    return np.where(above >= 0, above / ndtri(0.5 + max(levels) / 200), np.nan) ** 2
