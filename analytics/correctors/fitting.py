"""Fit a corrector from cases or event logs, or load a saved one."""

import functools
import json
from collections.abc import Iterable
from dataclasses import fields, replace
from importlib import resources
from os import PathLike

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from invsim.errors import InputError, one_of, warn, whole
from invsim.io.opening.text import read_text
from invsim.model.measures import FILL_RATES

from ..theory.initial import family_named
from ..theory.textbook import MIN_MAX
from .contract import FORMAT_VERSION, Conditions, Corrector, checked_rates
from .logged import logged_cases
from .lr import LR, POWERS, fit_lr
from .sdp import SDP, fit_sdp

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
        as a study's cases; or event logs, of which each SKU is one case. The corrector records
        what it was fitted for: logs show that, and a table may have the columns
        ``review_period``, ``lead_time``, ``pack_size``, ``backorders`` and ``policy``, which is
        (s, S) if it is left out.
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
    if method == "sdp" and degree != "cubic":
        warn(f"degree={degree!r} has no effect on sdp; it shapes the method lr.")
    columns = ["initial_fill_rate", measure]
    given = (
        cases if isinstance(cases, Iterable) and not isinstance(cases, pd.DataFrame) else [cases]
    )
    tables: list[pd.DataFrame] = []
    logs: list[pd.DataFrame] = []
    for table in given:
        (logs if "event" in getattr(table, "columns", ()) else tables).append(table)
    tables += [logged_cases(logs)] if logs else []
    if not tables or not all(set(columns) <= set(getattr(t, "columns", ())) for t in tables):
        raise InputError(f"Give event logs, or a table with the columns {' and '.join(columns)}.")
    corrector = fit_cases(pd.concat(tables, ignore_index=True), method, measure, degree)
    if left_out := sum(map(len, tables)) - corrector.cases:
        warn(f"Cases left out, with an unknown fill rate or a β0 of 0: {left_out:,}.")
    return corrector


def fit_cases(cases: pd.DataFrame, method: str, measure: str, degree: str) -> Corrector:
    """`fit_corrector` for a table that has the columns. Only LR reads `degree`."""
    pairs = checked_rates("Fill rates", cases[["initial_fill_rate", measure]])
    usable = (pairs[:, 0] > 0) & ~np.isnan(pairs[:, 1])
    pairs = pairs[usable]
    initial, achieved = pairs[np.lexsort(pairs.T[::-1])].T  # so that row order cannot matter
    distinct = len(np.unique(initial.round(10)))
    if distinct < MIN_CASES:
        raise InputError(
            f"A corrector needs at least {MIN_CASES} cases that differ in β0, not {distinct}. "
            "Add items or levels."
        )
    conditions = _conditions(cases[usable])
    if method == "sdp":
        return replace(fit_sdp(initial, achieved, measure), fitted_for=conditions)
    return replace(fit_lr(initial, achieved, measure, degree), fitted_for=conditions)


def _conditions(cases: pd.DataFrame) -> Conditions:
    spans = {}
    for name in {setting.name for setting in fields(Conditions)}.intersection(cases) - {"policy"}:
        try:
            values = cases[name].dropna().to_numpy(float)
        except (TypeError, ValueError):
            raise InputError(f"The column {name} must hold numbers. Correct or drop it.") from None
        if len(values):
            spans[name] = float(values.min()), float(values.max())
    named = cases["policy"].fillna(MIN_MAX).unique() if "policy" in cases else [MIN_MAX]
    families = sorted({family_named(str(name)) for name in named})
    if len(families) > 1:
        raise InputError(
            f"These cases mix the policies {' and '.join(families)}, whose estimates err in "
            "different ways. Fit a corrector for each."
        )
    return Conditions(**spans, policy=families[0])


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
    file = resources.files(__package__) / "fitted" / f"{method}_{measure}.json"
    return _parse(file.read_text("utf-8"), file.name)


def _parse(text: str, name: str) -> Corrector:
    try:
        stored = json.loads(text)
        version = stored.pop("format_version")
        # Version 1 lacks only fields that have a default.
        if whole("format_version", version, 1) <= FORMAT_VERSION:
            corrector = TypeAdapter(KINDS[stored.pop("method")]).validate_python(stored)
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
