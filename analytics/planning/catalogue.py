"""Plan a whole catalogue: a row per SKU, whatever goes wrong with any one of them."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from invsim.errors import InputError, whole
from invsim.io.opening.sources import Source
from invsim.model.costs import Costs
from invsim.model.supply import Supplier

from ..correctors.contract import Corrector
from ..forecasting.registry import DEFAULT_FORECASTER, FORECASTERS
from ..items.catalogue import Catalogue, LeadTime, catalogue_of
from ..items.item import Goal, Item
from ..methods.contract import Context, Outcome, Proposal
from ..methods.registry import choose_method, propose
from ..methods.replay import replay
from ..parallel import map_jobs
from .evaluation import delivered_today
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
    catalogue = catalogue_of(
        demand,
        Goal(target, measure, order_up_to, order_quantity, order_cover),
        lead_time=lead_time,
        review_period=review_period,
        supplier=supplier,
        costs=costs,
        distribution=distribution,
        table=items,
        only=only,
    )
    chosen = choose_method(method, catalogue, corrector)
    require_goal(catalogue)
    forecaster, seed = FORECASTERS[DEFAULT_FORECASTER], whole("seed", seed)
    outcomes = propose(chosen, Context(catalogue, forecaster, corrector, seed, workers, progress))
    skus = catalogue.chosen
    # Only today's levels are slow enough to repay starting processes.
    slow = any(
        i.current and not getattr(o, "today", 0) for i, o in zip(skus, outcomes, strict=True)
    )
    jobs = list(zip(skus, outcomes, strict=True))
    outcomes = map_jobs(functools.partial(_completed, seed), jobs, workers if slow else 1, None)
    replayed = [_on_history(*job) for job in jobs]
    return plan_table(skus, outcomes, replayed, catalogue.period)


def require_goal(catalogue: Catalogue) -> None:
    if all(item.goal.target is None for item in catalogue.items):
        raise InputError("Give the service to reach: target=0.95, or --target 0.95.")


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
