"""What given (s, S) values will deliver, by each estimator."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from invsim.errors import InputError, one_of, whole
from invsim.model.measures import FILL_RATES, SERVICE_MEASURES, pool
from invsim.model.supply import Supplier
from invsim.policies.min_max import MinMax

from ..correctors.contract import Corrector
from ..correctors.fitting import KINDS
from ..items.item import Item, item_defaults, items_of, measure_of, wanted
from ..methods.confidence import too_little_history
from ..methods.own_correctors import own_correctors
from ..parallel import map_jobs
from ..search.trials import FULL, Pairs, Trials, policies_of, replayed, with_order_up_to
from ..theory.assumptions import departures
from ..theory.initial import initial_curve
from .single import check_method
from .table import describe_item, sku_table

CURVE_POINTS = 101
_FIRST = ("sku", "reorder_point", "order_up_to", "initial", "lr", "sdp", "exact", "simulated")


def evaluate(
    demand: Any,
    *,
    lead_time: Any = None,
    reorder_point: int | None = None,
    order_up_to: int | None = None,
    measure: str = "fill_rate",
    supplier: Supplier | None = None,
    review_period: int | None = None,
    distribution: str = "empirical",
    corrector: Corrector | None = None,
    items: Any = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
    only: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Estimate `measure` for given levels (units): a row per SKU and pair, a column per estimator.

    The estimators are ``initial`` (β0), ``lr``, ``sdp``, ``exact`` (NaN outside its
    assumptions), ``simulated`` (with its 95% interval, ``low`` and ``high``) and, for a history,
    ``replayed``. The levels are `reorder_point` and `order_up_to`; with `order_up_to` alone, a
    curve over s (at most 101 points); with neither, today's from `items` or the event log. The
    other arguments are those of `plan`.

    Examples
    --------
    >>> from invsim import NegativeBinomial
    >>> table = evaluate(NegativeBinomial(2, 0.5), lead_time=2, reorder_point=6, order_up_to=20)
    >>> table[["initial", "exact"]].round(3).values.tolist()
    [[0.967, 0.933]]
    """
    defaults = item_defaults(
        lead_time=lead_time,
        supplier=supplier,
        review_period=review_period,
        distribution=distribution,
        measure=one_of("measure", measure, SERVICE_MEASURES),
    )
    pairs, skus = _asked_pairs(reorder_point, order_up_to), items_of(demand, defaults, items)
    measure = measure_of(skus, measure)
    check_method(getattr(corrector, "method", "exact"), measure, corrector, ("exact", *KINDS))
    if pairs is None and not any(item.current for item in skus):
        raise InputError(
            "Give the levels to evaluate: --reorder-point and --order-up-to, --order-up-to alone "
            "for a curve, or --items with today's reorder_point and order_up_to."
        )
    fits, source = own_correctors(skus, list(KINDS), measure) if measure in FILL_RATES else ({}, "")
    if corrector is not None:
        fits[corrector.method], source = corrector, f"{corrector.method} given, else {source}"
    job = functools.partial(_rows, pairs=pairs, measure=measure, seed=whole("seed", seed))
    skus = list(itertools.compress(skus, wanted(skus, only)))
    results = map_jobs(job, skus, workers, "Evaluating" if progress else None)
    table = sku_table([row for rows in results for row in rows], _FIRST)
    initial = table["initial"].to_numpy(float)
    for method, fit in fits.items():
        table[method] = fit._estimate(initial)
    by_sku = {item.sku: item for item in skus}
    for row in table.index[table["initial"].notna()]:
        found = [fit.mismatches(by_sku[table["sku"][row]].system) for fit in fits.values()]
        notes = dict.fromkeys([table["note"][row], *itertools.chain(*found)])
        table.loc[row, "note"] = "; ".join(filter(None, notes))
    if fits:
        outside = ~np.all([fit._covers(initial) for fit in fits.values()], axis=0)
        beyond = table.loc[outside, "note"] + "; β0 is outside the correctors' fitted range"
        table.loc[outside, "note"] = beyond.str.removeprefix("; ")
        table.insert(len(table.columns) - 1, "corrector", source)
    return table


def _asked_pairs(reorder_point: int | None, order_up_to: int | None) -> Pairs | None:
    if order_up_to is None:
        if reorder_point is not None:
            raise InputError("reorder_point needs order_up_to (--order-up-to) beside it.")
        return None
    if reorder_point is not None:
        policy = MinMax(reorder_point, order_up_to)
        return np.array([[policy.reorder_point, policy.order_up_to]])
    top = whole("order_up_to", order_up_to, 1)
    return with_order_up_to(top)(
        np.unique(np.linspace(0, top - 1, CURVE_POINTS).round().astype(int))
    )


def _rows(item: Item, pairs: Pairs | None, measure: str, seed: int) -> list[dict[str, Any]]:
    try:
        if pairs is None and item.current is None:
            raise InputError("It has no reorder_point and order_up_to in the items table.")
        if pairs is not None:
            return _estimates(item, pairs, measure, seed)
        rows = _estimates(item, np.array([item.current]), measure, seed)
        return rows if item.follows_current else [rows[0] | {"exact": np.nan}]
    except InputError as error:
        return [describe_item(item) | {"measure": measure, "note": str(error)}]


def _estimates(item: Item, pairs: Pairs, measure: str, seed: int) -> list[dict[str, Any]]:
    system, policies = item.system, policies_of(pairs)
    trials = Trials(system, measure, int(np.median(pairs[:, 1] - pairs[:, 0])), seed, exact=True)
    samples = trials.simulate(pairs, 8 * FULL, fresh=True)  # no search, so there is time for more
    answers = [trials.solve(pair) for pair in pairs]
    simulated, low, high = pool(samples, measure)
    stocks = samples["mean_on_hand"].mean(axis=1)
    notes = [*item.all_notes(), *filter(None, [too_little_history(item)])]
    columns = {
        "reorder_point": pairs[:, 0],
        "order_up_to": pairs[:, 1],
        "initial": initial_curve(system, *pairs.T) if measure in FILL_RATES else np.nan,
        "exact": [answer[measure] if answer else np.nan for answer in answers],
        "simulated": simulated,
        "low": low.clip(0),
        "high": high.clip(max=1),
        **(
            {}
            if item.history is None
            else {"replayed": replayed(system, item.history, pairs)[measure]}
        ),
        "mean_on_hand": [
            a["mean_on_hand"] if a else s for a, s in zip(answers, stocks, strict=True)
        ],
        "measure": measure,
        **({} if item.target is None else {"target": item.target}),
        **describe_item(item),
        "note": ["; ".join([*departures(system, p), *notes]) for p in policies],
    }
    return list(pd.DataFrame(columns).to_dict("records"))


def delivered_today(item: Item, seed: int) -> tuple[dict[str, Any], list[str]]:
    """A plan's ``current_`` columns, and a note where today's levels cannot be evaluated."""
    if item.current is None:
        return {}, []
    row: dict[str, Any] = {
        "current_reorder_point": item.current[0],
        "current_order_up_to": item.current[1],
    }
    if not item.follows_current:
        return row, []
    try:
        today = _estimates(item, np.array([item.current]), "fill_rate", seed)[0]
    except InputError as error:
        return row, [f"today's {str(error).rstrip('.')}"]
    fill_rate = today["simulated"] if np.isnan(today["exact"]) else today["exact"]
    return row | {"current_fill_rate": fill_rate, "current_mean_on_hand": today["mean_on_hand"]}, []
