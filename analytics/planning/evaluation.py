"""What given (s, S) values will deliver, by each estimator."""

import functools
import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from invsim.errors import InputError, warn, whole
from invsim.io.opening.sources import Source
from invsim.model.demand import Floats
from invsim.model.measures import FILL_RATES, pool
from invsim.model.supply import Supplier
from invsim.policies.min_max import MinMax

from ..correctors.contract import Corrector
from ..correctors.fitting import KINDS
from ..items.catalogue import LeadTime, Life, catalogue_of
from ..items.item import Goal, Item
from ..items.settings import SIZES, given
from ..methods.confidence import too_little_history, warnings_about
from ..methods.contract import Delivery
from ..methods.own_correctors import own_correctors
from ..methods.registry import check_corrector
from ..parallel.runner import Runner
from ..search.trials import FULL, Pairs, Trials, policies_of, replayed, with_order_up_to
from ..theory.assumptions import departures
from ..theory.textbook import CURVES, initial_curve
from .table import Row, item_row, sku_table

CURVE_POINTS = 101
_FIRST = ("sku", "reorder_point", "order_up_to", "initial", "lr", "sdp", "exact", "simulated")
_ONLY_FOR_PLANS = (*SIZES, "holding_cost", "order_cost", "shortage_cost", "unit_cost", "waste_cost")


def evaluate(
    demand: object,
    *,
    lead_time: LeadTime = None,
    reorder_point: int | None = None,
    order_up_to: int | None = None,
    measure: str = "fill_rate",
    supplier: Supplier | None = None,
    review_period: int | None = None,
    distribution: str = "empirical",
    corrector: Corrector | None = None,
    items: Source | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
    only: Sequence[str] | None = None,
    shelf_life: Life = None,
) -> pd.DataFrame:
    """Estimate `measure` for given levels (units): a row per SKU and pair, a column per estimator.

    The estimators are ``initial`` (β0), ``lr``, ``sdp``, ``exact`` (NaN outside its
    assumptions), ``simulated`` (with its 95% interval, ``low`` and ``high``) and, for a history,
    ``replayed``. The levels are `reorder_point` and `order_up_to`; with `order_up_to` alone, a
    curve over s (at most 101 points); with neither, today's from `items` or the event log. The
    other arguments are those of `plan`. With a shelf life, ``mean_waste`` and ``waste_share`` are
    simulated, and the formulas give nothing where stock is scrapped.

    Examples
    --------
    >>> from invsim import NegativeBinomial
    >>> table = evaluate(NegativeBinomial(2, 0.5), lead_time=2, reorder_point=6, order_up_to=20)
    >>> table[["initial", "exact"]].round(3).values.tolist()
    [[0.967, 0.933]]
    """
    catalogue = catalogue_of(
        demand,
        Goal(measure=measure),
        lead_time=lead_time,
        review_period=review_period,
        supplier=supplier,
        distribution=distribution,
        table=items,
        only=only,
        shelf_life=shelf_life,
    )
    pairs, measure = _asked_pairs(reorder_point, order_up_to), catalogue.measure
    if corrector is not None:
        check_corrector(corrector, getattr(corrector, "method", ""), measure)
    if pairs is None and not any(item.current for item in catalogue.items):
        raise InputError(
            "Give the levels to evaluate: --reorder-point and --order-up-to, --order-up-to alone "
            "for a curve, or --items with today's reorder_point and order_up_to."
        )
    _report_unused(catalogue.chosen, pairs is not None and items is not None)
    fits, source = own_correctors(catalogue, list(KINDS)) if measure in FILL_RATES else ({}, "")
    if corrector is not None:
        fits[corrector.method], source = corrector, f"{corrector.method} given, else {source}"
    job = functools.partial(_rows, pairs=pairs, measure=measure, seed=whole("seed", seed))
    skus = catalogue.chosen
    results = Runner(workers).map(job, skus, "Evaluating" if progress else None)
    rows = list(itertools.chain(*results))
    names = dict.fromkeys([*_FIRST, *itertools.chain(*sorted(rows, key=len, reverse=True))])
    table = sku_table(rows, [name for name in names if name != "note"])
    by_sku = {item.sku: item for item in skus}
    starts = {method: _initial_for(fit, table, by_sku) for method, fit in fits.items()}
    for method, fit in fits.items():
        table[method] = fit._estimate(starts[method])
    for row in table.index[table["initial"].notna()]:
        found = [fit._mismatches(by_sku[table["sku"][row]].system) for fit in fits.values()]
        notes = dict.fromkeys([table["note"][row], *itertools.chain(*found)])
        table.loc[row, "note"] = "; ".join(filter(None, notes))
    if fits:
        outside = ~np.all([fit._covers(starts[m]) for m, fit in fits.items()], axis=0)
        outside &= ~(table["initial"].isna() & (table.get("mean_waste", 0) > 0)).to_numpy()
        beyond = table.loc[outside, "note"] + "; β0 is outside the correctors' fitted range"
        table.loc[outside, "note"] = beyond.str.removeprefix("; ")
        table.insert(len(table.columns) - 1, "corrector", source)
    return table


def _initial_for(fit: Corrector, table: pd.DataFrame, items: Mapping[str, Item]) -> Floats:
    """Each row's β0 by the formula that the corrector was fitted on."""
    initial, curve = table["initial"].astype(float).copy(), CURVES[fit.fitted_for.policy]
    if curve is not initial_curve:
        for sku, rows in table[initial.notna()].groupby("sku"):
            levels = rows[["reorder_point", "order_up_to"]].to_numpy(int)
            initial[rows.index] = curve(items[sku].system, *levels.T)
    return np.asarray(initial)


def _report_unused(items: Sequence[Item], levels_overruled: bool) -> None:
    stated = {name for item in items for name in given(item.terms, item.goal)}
    if unused := [name for name in _ONLY_FOR_PLANS if name in stated]:
        warn(f"Evaluating given levels has no use for the items' {', '.join(unused)}.")
    if levels_overruled and any(item.current for item in items):
        warn("The levels asked for are evaluated, and not today's. Leave them out to see those.")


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


def _rows(item: Item, pairs: Pairs | None, measure: str, seed: int) -> list[Row]:
    try:
        if pairs is None and item.current is None:
            raise InputError("It has no reorder_point and order_up_to in the items table.")
        if pairs is not None:
            return _estimates(item, pairs, measure, seed)
        rows = _estimates(item, np.array([item.current]), measure, seed)
        return rows if item.follows_current else [rows[0] | {"exact": np.nan}]
    except InputError as error:
        return [item_row(item) | {"measure": measure, "note": str(error)}]


def _estimates(item: Item, pairs: Pairs, measure: str, seed: int) -> list[Row]:
    system, policies = item.system, policies_of(pairs)
    trials = Trials(system, measure, int(np.median(pairs[:, 1] - pairs[:, 0])), seed, exact=True)
    samples = trials.simulate(pairs, 8 * FULL, fresh=True)  # no search, so there is time for more
    answers = [trials.solve(pair) for pair in pairs]
    simulated, low, high = pool(samples, measure)
    stocks = samples["mean_on_hand"].mean(axis=1)
    notes = [*warnings_about(item), *filter(None, [too_little_history(item)])]
    waste = pd.DataFrame([trials.waste(samples, n) for n in range(len(pairs)) if system.shelf_life])
    estimated = measure in FILL_RATES and not waste.any(axis=None)
    columns = {
        "reorder_point": pairs[:, 0],
        "order_up_to": pairs[:, 1],
        "initial": initial_curve(system, *pairs.T) if estimated else np.nan,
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
        **(waste.to_dict("list") if system.shelf_life else {}),
        "measure": measure,
        **({} if item.goal.target is None else {"target": item.goal.target}),
        **item_row(item),
        "note": ["; ".join([*departures(system, p), *notes]) for p in policies],
    }
    return list(pd.DataFrame(columns).to_dict("records"))


def delivered_today(item: Item, levels: tuple[int, int], seed: int) -> Delivery:
    """What the levels in use give on the item's i.i.d. demand: exactly, or else in simulation."""
    today = pd.Series(_estimates(item, np.array([levels]), "fill_rate", seed)[0])
    fill_rate = today["simulated"] if np.isnan(today["exact"]) else today["exact"]
    return Delivery(levels[0], fill_rate, today["mean_on_hand"])
