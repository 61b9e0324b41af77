"""An item table in the periods of the history that it is used with."""

import numpy as np
import pandas as pd

from invsim.errors import InputError, warn
from invsim.model.periods import DAYS

from .item import DEFAULT_COVER, LIFE_COVERED

_TIMES = ("review_period", "order_cover")
_OTHER_PERIOD = 3  # a month holds 4.3 weeks, the least step from one period to another


def in_periods(table: pd.DataFrame, period: str | None, mean_demand: pd.Series) -> pd.DataFrame:
    """`table` with its times and holding costs converted, where it names another period.

    `mean_demand` is the history's, by SKU. It shows whether a plan that names no period fits.
    """
    own = table["period"].dropna().unique() if "period" in table else []
    if len(own) > 1:
        raise InputError(f"The items table mixes the periods {' and '.join(own)}. Keep one.")
    if not len(own) or period is None:
        _check_scale(table, mean_demand)
        if len(own):
            warn(f"The items table counts in {own[0]}s; the demand's periods are taken as such.")
        return table
    if own[0] == period:
        return table
    factor, table = DAYS[own[0]] / DAYS[period], table.copy()
    for name in {"lead_time", "shelf_life"} & set(table):
        bare = ~table[name].fillna("x").str[-1].str.isalpha()
        table.loc[bare, name] += own[0][0]
    if "plan_version" in table:  # a plan's empty cells stand for defaults in its own periods
        table = _with_defaults(table)
    for name in set(_TIMES) & set(table):
        table[name] *= factor
    if "review_period" in table:
        table["review_period"] = table["review_period"].round().clip(lower=1)
    if "holding_cost" in table:
        table["holding_cost"] /= factor
    warn(
        f"The items table counts in {own[0]}s and the sales in {period}s, so its lead times, "
        f"review periods, covers and holding costs were converted. To plan in {own[0]}s again, "
        f"add --period {own[0]}."
    )
    return table


def _with_defaults(plan: pd.DataFrame) -> pd.DataFrame:
    sizes = ["order_cover", "order_quantity", "fixed_order_up_to", "holding_cost"]
    plan = plan.reindex(columns=plan.columns.union([*sizes, "review_period"], sort=False))
    plan.loc[plan[sizes].isna().all(axis=1), "order_cover"] = _usual_cover(plan)
    return plan.fillna({"review_period": 1})


def _usual_cover(plan: pd.DataFrame) -> pd.Series:
    lives = plan.get("shelf_life", pd.Series("", plan.index)).astype(str).str.rstrip("dwm")
    return np.fmin(LIFE_COVERED * pd.to_numeric(lives, errors="coerce"), DEFAULT_COVER)


def _check_scale(table: pd.DataFrame, mean_demand: pd.Series) -> None:
    if "mean_demand" not in table:
        return
    ratios = (table["mean_demand"] / mean_demand).replace([0, np.inf], np.nan).dropna()
    ratio = float(ratios.median()) if len(ratios) else 1
    if abs(np.log(ratio)) > np.log(_OTHER_PERIOD):
        raise InputError(
            f"The plan given as items was made for {ratio:.2g} times this demand per period, so "
            "its periods seem to have another length, and its lead times would be misread. Read "
            "the sales in the plan's periods (such as --period week), or give the plan a column "
            "period with day, week or month."
        )
