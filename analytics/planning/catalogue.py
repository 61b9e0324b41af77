"""Plan a whole catalogue: a row per SKU, whatever goes wrong with any one of them."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.io.opening.sources import Source
from invsim.model.costs import Costs
from invsim.model.supply import Supplier

from ..correctors.contract import Corrector
from ..items.catalogue import LeadTime, Life
from ..items.item import Item
from ..methods.contract import Context, Outcome, Proposal
from ..methods.registry import propose
from ..methods.replay import replay
from ..parallel.kept import Resume
from ..parallel.runner import Runner
from .evaluation import delivered_today
from .request import Request
from .table import plan_table


def plan(
    demand: object,
    *,
    lead_time: LeadTime = None,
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
    items: Source | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
    only: Sequence[str] | None = None,
    horizon: int | str | None = None,
    future: Source | None = None,
    forecaster: object = None,
    scheduler: str | None = None,
    resume: Resume = None,
    shelf_life: Life = None,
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
    horizon
        How long the pair must hold: periods, or text such as ``"8w"``. By default about an
        eighth of the history, and at most a year. ``valid_until`` is its last period.
    future
        A file or DataFrame with ``sku``, ``date``, and the ``price`` or ``promotion`` known ahead.
    forecaster
        In place of the default: a name, a `Forecaster`, or a table of forecasts.
    workers, scheduler
        How many cores to use here (by default all), and the address of a Dask scheduler that
        takes the work on each SKU. Neither changes the results.
    resume
        A folder that keeps the work as it is done, so that the same call goes on after a kill.
        It is emptied on success.

    Examples
    --------
    >>> from invsim import SalesHistory
    >>> history = SalesHistory(pd.DataFrame([[4, 0, 7, 3], [0, 0, 0, 0]], index=["tea", "ink"]))
    >>> plan(history, lead_time=1, target=0.9, method="exact")["status"].tolist()
    ['uncertain', 'not_planned']
    """
    settings = {name: value for name, value in locals().items() if name != "demand"}
    with Request(**settings).opened() as request:
        chosen, context = request.checked(demand)
        return tabulated(propose(chosen, context), context)


def tabulated(outcomes: list[Outcome], context: Context) -> pd.DataFrame:
    jobs = list(zip(context.catalogue.chosen, outcomes, strict=True))
    # Only simulating today's levels is slow enough to repay starting processes.
    slow = any(item.current and not getattr(outcome, "today", None) for item, outcome in jobs)
    complete = functools.partial(_completed, context.seed)
    outcomes = (context.runner if slow else Runner()).map(complete, jobs, None)
    return plan_table(outcomes, [_on_history(*job) for job in jobs], context)


def _completed(seed: int, job: tuple[Item, Outcome]) -> Outcome:
    """The outcome with the item's own notes, and with what today's levels deliver."""
    item, outcome = job
    if not isinstance(outcome, Proposal):
        return outcome
    today, notes = outcome.today, [*outcome.notes, *item.notes]
    if item.current and item.follows_current and not today:
        try:
            today = delivered_today(item, item.current, seed)
        except InputError as error:
            notes.append(f"today's {str(error).rstrip('.')}")
    return replace(outcome, today=today, notes=tuple(notes))


def _on_history(item: Item, outcome: Outcome) -> float:
    history = item.history
    if history is None or not isinstance(outcome, Proposal):
        return np.nan
    run = replay(history.astype(float), item.terms, [0, len(history)], [outcome.policy])
    return float(1 - run.lost[0, 0] / run.demand[0])
