"""Plan a whole catalogue: a row per SKU, whatever goes wrong with any one of them."""

import functools
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from invsim.errors import InputError, whole
from invsim.model.costs import Costs
from invsim.model.demand import Units
from invsim.model.history import SalesHistory
from invsim.model.supply import Supplier

from ..correctors.contract import Corrector
from ..correctors.fitting import KINDS
from ..items.item import (
    Item,
    item_defaults,
    items_of,
    measure_of,
    settings_of,
    wanted,
)
from ..items.periods import PLAN_VERSION
from ..methods.from_forecast import Answer, obstacle, plan_ahead
from ..methods.normal import normal_answer
from ..methods.own_correctors import own_correctors
from invsim.engines.compiled.sweep import replay
from ..parallel import map_jobs
from ..search.trials import replayed
from . import single as item_design
from .evaluation import delivered_today
from .single import check_method, design_item, with_confidence
from .table import describe_item, sku_table

AHEAD = ("calibrated", "forecast")
METHODS = (*AHEAD, *item_design.METHODS, "normal")
_FIRST = ("sku", "reorder_point", "order_up_to", "fill_rate", "method", "status")


def plan(
    demand: Any,
    *,
    lead_time: Any = None,
    target: float | None = None,
    method: str | None = None,
    measure: str = "fill_rate",
    order_up_to: int | None = None,
    order_quantity: int | None = None,
    order_cover: float | None = None,
    costs: Costs | None = None,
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
    """`design` for every SKU of a sales history or an event log, as a table.

    A SKU that cannot be planned gets the status ``not_planned`` and a note. The other
    arguments and the columns are those of `design` and `Design`.

    Parameters
    ----------
    lead_time
        Periods, or text with a unit such as ``"10d"``.
    method
        Those of `design`; ``normal``, the textbook formula; and for a sales history
        ``forecast`` and ``calibrated``, which plan for the periods ahead. Their ``fill_rate``
        is the one to expect, ``low`` to ``high`` holds it nine times in ten, and ``flag`` says
        if the history is ``thin``, ``stopped`` or ``trending``. The default is ``calibrated``
        where it applies, and otherwise ``exact``. Each row names the method that answered.
    corrector
        For ``lr`` and ``sdp``. By default it is fitted on replays of these histories, or on
        the bundled grid if they are too few; the column ``corrector`` says which.
    items
        A file or DataFrame of settings per SKU, which overrule the arguments. With today's
        ``reorder_point`` and ``order_up_to``, the ``current_`` columns show what they deliver.
    only
        Answer only these SKUs. They get the same plans, as all SKUs are still learnt from.
    workers
        Processes; by default one per core. The results do not depend on it.

    Examples
    --------
    >>> from invsim import SalesHistory
    >>> history = SalesHistory(pd.DataFrame([[4, 0, 7, 3], [0, 0, 0, 0]], index=["tea", "ink"]))
    >>> plan(history, lead_time=1, target=0.9, method="exact")["status"].tolist()
    ['uncertain', 'not_planned']
    """
    defaults = item_defaults(
        lead_time=lead_time,
        target=target,
        order_up_to=order_up_to,
        order_quantity=order_quantity,
        order_cover=order_cover,
        costs=costs,
        supplier=supplier,
        review_period=review_period,
        distribution=distribution,
    )
    skus = items_of(demand, replace(defaults, measure=measure), items)
    measure, answered = measure_of(skus, measure), wanted(skus, only)
    method = chosen_method(method, demand, measure, distribution, corrector)
    if all(item.target is None for item in skus):
        raise InputError("Give the service to reach: target=0.95, or --target 0.95.")
    source = "given"
    if method in KINDS and corrector is None:
        fits, source = own_correctors(skus, [method], measure)
        corrector = fits[method]
    seed, ready = whole("seed", seed), {}
    if method in AHEAD and measure == "fill_rate":
        ready = plan_ahead(
            demand.quantities.to_numpy(float), skus, answered, method, seed, progress
        )
        workers = 1 if ready else workers  # what is left is quicker than starting processes
    job = functools.partial(_row, method=method, measure=measure, corrector=corrector, seed=seed)
    jobs = [(item, ready.get(row)) for row, item in enumerate(skus) if answered[row]]
    label = "Planning" if progress and not ready else None
    table = sku_table(map_jobs(job, jobs, workers, label), _FIRST)
    if method in KINDS:
        table.insert(len(table.columns) - 1, "corrector", source)
    chosen = [item for item, _ in jobs]
    settings = pd.DataFrame([settings_of(item) for item in chosen], dtype=float)
    settings = settings.assign(period=[item.period for item in chosen], plan_version=PLAN_VERSION)
    if settings["unit_cost"].notna().any() and "mean_on_hand" in table:
        settings.insert(0, "stock_value", table["mean_on_hand"] * settings["unit_cost"])
    table = pd.concat([table.drop(columns="note"), settings, table["note"]], axis=1)
    return table


def chosen_method(
    method: str | None, demand: Any, measure: str, distribution: str, corrector: Corrector | None
) -> str:
    is_history = isinstance(demand, SalesHistory)
    if method is None:
        ahead = is_history and measure == "fill_rate" and distribution == "empirical"
        method = getattr(corrector, "method", "calibrated" if ahead else "exact")
    check_method(method, measure, corrector, METHODS)
    if method in AHEAD and not is_history:
        raise InputError(f"The method {method} needs a sales history. Use exact here.")
    if method in AHEAD and distribution != "empirical":
        raise InputError(
            f"The method {method} fits its own distribution. Use exact for {distribution}."
        )
    if method == "normal" and measure != "fill_rate":
        raise InputError(f"The method normal plans for fill_rate. Use exact for {measure}.")
    return method


def _row(
    job: tuple[Item, Answer | None],
    method: str,
    measure: str,
    corrector: Corrector | None,
    seed: int,
) -> dict[str, Any]:
    item, ready = job
    try:
        answer = ready or _answer(item, method, measure, corrector, seed)
    except InputError as error:
        return describe_item(item) | {"status": "not_planned", "note": str(error)}
    row = {name: value for name, value in answer.items() if not name.startswith("current_")}
    row |= describe_item(item)
    if item.history is not None:
        row["replayed_fill_rate"] = _on_history(item, item.history, answer)
    today = {name: value for name, value in answer.items() if name.startswith("current_")}
    today, today_notes = (today, []) if today else delivered_today(item, seed)
    notes = [answer["note"], *item.notes, *today_notes]
    return row | today | {"note": "; ".join(filter(None, notes))}


def _on_history(item: Item, history: Units, answer: Answer) -> float:
    low, high = answer["reorder_point"], answer["order_up_to"]
    if obstacle(item, "fill_rate") or item.shortage != "lost":
        return float(replayed(item.system, history, [(low, high)])["fill_rate"][0])
    # The same result as the engines', without their set-up for each SKU.
    run = replay(history.astype(float), [0, len(history)], [[low]], [[high]], item)
    return float(1 - run.lost[0, 0] / run.demand[0])


def _answer(
    item: Item, method: str, measure: str, corrector: Corrector | None, seed: int
) -> Answer:
    if method == "normal":
        answer = normal_answer(item, seed)
        return answer | with_confidence(item, answer, seed)
    if method not in AHEAD:
        return asdict(design_item(item, method, measure, corrector, seed))
    answer = asdict(design_item(item, "exact", measure, None, seed))
    notes = [f"{method} {obstacle(item, measure)}", answer["note"]]
    return answer | {"note": "; ".join(filter(None, notes))}
