"""Reading a second table against a history: its options, and its rows' periods."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from invsim.io.cells.spacing import Times
from invsim.io.limits import MAX_PERIODS
from invsim.io.options import Options
from invsim.io.table import Ints, Table
from invsim.io.words import listed, split
from invsim.model.history import SalesHistory, periods_after


def options_beside(history: SalesHistory | None, keywords: Mapping[str, object]) -> Options:
    inherited = Options()
    if history:
        inherited = Options(reading=history._readings or None, unit_size=history._unit_size)
    return Options.from_keywords(keywords).over(inherited)


def positions_in(table: Table, history: SalesHistory, times: Times) -> Ints:
    """Each time's period, from 0 for the history's first; negative before it."""
    labels = history.quantities.columns
    if times.dated != isinstance(labels, pd.DatetimeIndex):
        own, other = ("dates", "numbers") if times.dated else ("numbers", "dates")
        raise table.error(
            f"its periods are {own}, but those of the sales are {other}. Use {other}."
        )
    if not times.dated:
        return np.asarray(times.days - (labels[0] if labels.dtype.kind in "iu" else 0))
    days = _days(labels)
    shortest = np.diff(days).min() if len(days) > 1 else 1
    ahead = max(times.days.max() - days[-1], 0) // shortest + 1
    days = np.r_[days, _days(periods_after(history, int(min(ahead, MAX_PERIODS))))]
    if listed("cells", "ending").isdisjoint(split(history.understood.get("date", ""))) or (
        history.period == "month"
    ):
        return np.searchsorted(days, times.days, side="right") - 1
    return np.searchsorted(np.r_[days[0] - shortest, days], times.days) - 1


def _days(labels: pd.Index) -> Ints:
    return np.asarray(labels.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64))
