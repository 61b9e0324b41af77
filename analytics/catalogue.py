"""Plan a whole catalogue: a row per SKU, whatever goes wrong with any one of them."""

import functools
from dataclasses import asdict
from typing import Any

import pandas as pd

from invsim.analytics.corrector import Corrector
from invsim.analytics.correctors import KINDS
from invsim.analytics.evaluation import delivered_today
from invsim.analytics.item_design import METHODS, check_method, design_item
from invsim.analytics.items import Item, item_defaults, items_of
from invsim.analytics.parallel import map_jobs
from invsim.analytics.replays import own_correctors
from invsim.analytics.sku_table import describe_item, sku_table
from invsim.analytics.trials import replayed
from invsim.errors import InputError, whole
from invsim.model.costs import Costs
from invsim.model.supply import Supplier

_FIRST = ("sku", "reorder_point", "order_up_to", "fill_rate", "method", "status")


def plan(
    demand: Any,
    *,
    lead_time: Any = None,
    target: float | None = None,
    method: str = "exact",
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
) -> pd.DataFrame:
    """`design` for every SKU of a sales history or an event log, as a table.

    A SKU that cannot be planned gets the status ``not_planned`` and a note. The other
    arguments and the columns are those of `design` and `Design`.

    Parameters
    ----------
    lead_time
        Periods, or text with a unit such as ``"10d"``.
    corrector
        For ``lr`` and ``sdp``. By default it is fitted on replays of these histories, or on
        the bundled grid if they are too few; the column ``corrector`` says which.
    items
        A file or DataFrame of settings per SKU, which overrule the arguments. With today's
        ``reorder_point`` and ``order_up_to``, the ``current_`` columns show what they deliver.
    workers
        Processes; by default one per core. The results do not depend on it.

    Examples
    --------
    >>> from invsim import SalesHistory
    >>> history = SalesHistory(pd.DataFrame([[4, 0, 7, 3], [0, 0, 0, 0]], index=["tea", "ink"]))
    >>> plan(history, lead_time=1, target=0.9, method="exact")["status"].tolist()
    ['ok', 'not_planned']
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
    check_method(method, measure, corrector, METHODS)
    skus = items_of(demand, defaults, items)
    if all(item.target is None for item in skus):
        raise InputError("Give the service to reach: target=0.95, or --target 0.95.")
    source = "given"
    if method in KINDS and corrector is None:
        fits, source = own_correctors(skus, [method], measure)
        corrector = fits[method]
    job = functools.partial(
        _row, method=method, measure=measure, corrector=corrector, seed=whole("seed", seed)
    )
    table = sku_table(map_jobs(job, skus, workers, "Planning" if progress else None), _FIRST)
    if method in KINDS:
        table.insert(len(table.columns) - 1, "corrector", source)
    return table


def _row(
    item: Item, method: str, measure: str, corrector: Corrector | None, seed: int
) -> dict[str, Any]:
    try:
        answer = design_item(item, method, measure, corrector, seed)
    except InputError as error:
        return describe_item(item) | {"status": "not_planned", "note": str(error)}
    row = asdict(answer) | describe_item(item)
    if item.history is not None:
        pair = (answer.reorder_point, answer.order_up_to)
        row["replayed_fill_rate"] = replayed(item.system, item.history, [pair])["fill_rate"][0]
    today, today_notes = delivered_today(item, seed)
    notes = filter(None, [answer.note, *item.all_notes(), *today_notes])
    return row | today | {"note": "; ".join(notes)}
