"""Fit a corrector from cases or event logs, or load a saved one."""

import functools
import json
from collections.abc import Iterable
from importlib import resources
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from invsim.analytics.corrector import FORMAT_VERSION, Corrector, checked_rates
from invsim.analytics.lr import LR, POWERS, fit_lr
from invsim.analytics.observed import analyze
from invsim.analytics.sdp import SDP, fit_sdp
from invsim.errors import InputError, one_of, whole
from invsim.io.text import read_text
from invsim.model.measures import FILL_RATES

KINDS: dict[str, type[Corrector]] = {"sdp": SDP, "lr": LR}
MIN_CASES = 8


def fit_corrector(
    cases: pd.DataFrame | Iterable[pd.DataFrame],
    method: str,
    *,
    measure: str = "fill_rate",
    degree: str = "cubic",
) -> Corrector:
    """Learn the map from β0 to the achieved fill rate.

    Parameters
    ----------
    cases
        A table with the columns ``initial_fill_rate`` and `measure` (shares from 0 to 1), such
        as a study's cases; or event logs, of which each SKU is one case.
    method
        ``"sdp"`` or ``"lr"``.
    degree
        For LR: ``"cubic"`` (powers of β0 up to 4) or ``"quadratic"`` (up to 3).

    Examples
    --------
    >>> initial = np.linspace(0.5, 1, 20)
    >>> cases = pd.DataFrame({"initial_fill_rate": initial, "fill_rate": initial**2})
    >>> round(fit_corrector(cases, "lr").predict(0.9), 6)
    0.81
    """
    one_of("method", method, KINDS)
    one_of("measure", measure, FILL_RATES)
    one_of("degree", degree, POWERS)
    columns = ["initial_fill_rate", measure]
    tables = [cases] if isinstance(cases, pd.DataFrame) else list(cases)
    tables = [
        analyze(table) if "event" in getattr(table, "columns", ()) else table for table in tables
    ]
    if not tables or not all(set(columns) <= set(getattr(t, "columns", ())) for t in tables):
        raise InputError(f"Give event logs, or a table with the columns {' and '.join(columns)}.")
    pairs = checked_rates("Fill rates", pd.concat([table[columns] for table in tables]).dropna())
    pairs = pairs[pairs[:, 0] > 0]
    initial, achieved = pairs[np.lexsort(pairs.T[::-1])].T  # so that row order cannot matter
    distinct = len(np.unique(initial.round(10)))
    if distinct < MIN_CASES:
        raise InputError(
            f"A corrector needs at least {MIN_CASES} cases that differ in β0, not {distinct}. "
            "Add items or (s, S) values."
        )
    if method == "sdp":
        return fit_sdp(initial, achieved, measure)
    return fit_lr(initial, achieved, measure, degree)


def load_corrector(path: str | PathLike[str]) -> Corrector:
    """Read a corrector that `save` or ``invsim study`` wrote.

    Examples
    --------
    >>> initial = np.linspace(0.5, 1, 20)
    >>> cases = pd.DataFrame({"initial_fill_rate": initial, "fill_rate": 0.9 * initial})
    >>> fit_corrector(cases, "lr").save("lr.json")
    >>> round(load_corrector("lr.json").predict(0.8), 6)
    0.72
    """
    return _parse(read_text(path), str(path))


@functools.cache
def grid_corrector(method: str, measure: str) -> Corrector:
    """The corrector that ``invsim study`` fits on the bundled grid, as shipped."""
    file = resources.files("invsim.analytics") / "fitted" / f"{method}_{measure}.json"
    return _parse(file.read_text("utf-8"), file.name)


def _parse(text: str, name: str) -> Corrector:
    try:
        fields: dict[str, Any] = json.loads(text)
        version = fields.pop("format_version")
        if whole("format_version", version, 1) == FORMAT_VERSION:
            corrector = TypeAdapter(KINDS[fields.pop("method")]).validate_python(fields)
            one_of("measure", corrector.measure, FILL_RATES)
            ends = checked_rates("fitted_range", corrector.fitted_range)
            if np.isfinite(corrector._estimate(ends)).all():
                return corrector
            raise ValueError("its curve is not finite")
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise InputError(
            f"{name} is not a saved corrector, or is damaged. Use a .json file from invsim study."
        ) from None
    raise InputError(
        f"{name} has format version {version}; this invsim reads {FORMAT_VERSION}. Upgrade invsim."
    )
