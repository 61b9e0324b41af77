"""Levels that move with the forecast, from one review to the next."""

from typing import Any

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.model.history import SalesHistory, periods_after

from ..methods.contract import Context, Outcome, Proposal
from ..methods.registry import propose
from .catalogue import tabulated
from .request import Request, with_settings

MAX_ROWS = 20_000_000
_OF_THE_SKU = ["fill_rate", "low", "high", "mean_on_hand", "method", "status", "flag", "note"]
_OF_WASTE = ("mean_waste", "waste_share")


@with_settings
def schedule(demand: SalesHistory, **settings: Any) -> pd.DataFrame:
    """Levels (units) for each SKU and review within the horizon. The settings are those of `plan`.

    ``step`` 0 is the review at the end of the history's last period, and ``period`` is the one
    that follows a review, with its ``forecast_demand``. The other columns are those of `plan`,
    for the horizon as a whole. A method that makes no forecast gives the same levels throughout.

    Examples
    --------
    >>> days = pd.date_range("2025-01-06", periods=70)
    >>> history = SalesHistory(pd.DataFrame([[9, 11] * 35], ["tea"], days), "day")
    >>> table = schedule(history, lead_time=1, target=0.95, horizon=2, method="forecast")
    >>> table["step"].tolist(), str(table["period"][0].date())
    ([0, 1], '2025-03-17')
    """
    with Request(**settings).opened() as request:
        return schedule_for(demand, request)


def schedule_for(demand: object, request: Request) -> pd.DataFrame:
    if not isinstance(demand, SalesHistory):
        raise InputError("A schedule needs a sales history. Read one with invsim.read_sales.")
    method, context = request.checked(demand, moving=True)
    if (rows := context.horizon * len(context.catalogue.wanted)) > MAX_ROWS:
        raise InputError(
            f"The schedule would have {rows:,} rows, over {MAX_ROWS:,}. Shorten the horizon."
        )
    return schedule_table(propose(method, context), context)


def schedule_table(outcomes: list[Outcome], context: Context) -> pd.DataFrame:
    assert context.catalogue.history is not None
    horizon, plan = context.horizon, tabulated(outcomes, context)
    waste = [name for name in _OF_WASTE if name in plan]
    shown = [*_OF_THE_SKU[:4], *waste, *_OF_THE_SKU[4:]]
    plan = plan.reindex(columns=["sku", "reorder_point", "order_up_to", *shown])
    standing = plan[["reorder_point", "order_up_to"]].to_numpy(float, na_value=np.nan)
    values = np.full((3, len(plan), horizon), np.nan)
    values[:2] = standing.T[:, :, None]
    for row, outcome in enumerate(outcomes):
        if isinstance(outcome, Proposal) and outcome.steps:
            values[:, row] = *outcome.steps[:2], outcome.steps.demand
    table = plan.loc[plan.index.repeat(horizon)].reset_index(drop=True)
    table.insert(1, "step", np.tile(np.arange(horizon), len(plan)))
    labels = periods_after(context.catalogue.history, horizon)
    table.insert(2, "period", labels[table["step"].to_numpy()])
    table["reorder_point"], table["order_up_to"] = (
        pd.array(levels.ravel(), dtype="Int64") for levels in values[:2]
    )
    table.insert(5, "forecast_demand", values[2].ravel())
    return table
