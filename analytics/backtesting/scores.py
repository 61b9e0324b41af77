"""Add up a backtest's windows: by SKU, and pooled over SKUs with a bootstrap interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from invsim.model.demand import Floats
from invsim.model.system import level_of
from invsim.policies.contract import Policy

from ..forecasting.demand_fit import demand_class
from ..items.item import Item
from ..methods.replay import replay

RESAMPLES = 1000


class Planned(NamedTuple):
    """A policy made for `item` as it was known after `origin` periods, and its promise."""

    item: Item
    origin: int
    policy: Policy
    answered_by: str
    promised: float
    promised_low: float = np.nan
    promised_high: float = np.nan


_COLUMNS = """method sku origin answered_by demand_class reorder_point order_up_to target promised
promised_low promised_high fill_rate mean_on_hand periods demand lost"""


def replayed(
    method: str, sales: Floats, plans: Sequence[Sequence[Planned]], end: int
) -> pd.DataFrame:
    """A row per plan with its outcome. Each holds until its SKU's next, or the end."""
    rows = []
    for row, made in zip(sales, plans, strict=True):
        if not made:
            continue
        edges = [*(each.origin for each in made), end]
        run = replay(row, made[0].item.terms, edges, [each.policy for each in made])
        for plan, (periods, demand, lost, on_hand) in zip(
            made, np.column_stack(run[:4]), strict=True
        ):
            item, policy = plan.item, plan.policy
            rows.append(
                (
                    *(method, item.sku, plan.origin, plan.answered_by, demand_class(item.demand)),
                    *(level_of(policy, "reorder_point"), level_of(policy, "order_up_to")),
                    *(item.goal.target, plan.promised, plan.promised_low, plan.promised_high),
                    *(1 - lost / (demand or np.nan), on_hand / (periods or np.nan)),
                    *(int(periods), int(demand), int(lost)),
                )
            )
    return pd.DataFrame(rows, columns=_COLUMNS.split())


def scored(windows: pd.DataFrame) -> pd.DataFrame:
    """A row per method and SKU. A promise counts by the demand that it had to meet."""
    parts = windows.assign(
        promised_units=windows["promised"] * windows["demand"],
        held=windows["mean_on_hand"] * windows["periods"],
    )
    groups = parts.groupby(["method", "sku"], sort=False)
    sums = groups[["promised_units", "held", "periods", "demand", "lost"]].sum()
    demand = sums["demand"].where(sums["demand"] > 0)
    table = groups[["demand_class", "target"]].first()
    table["promised"] = sums["promised_units"] / demand
    table["fill_rate"] = 1 - sums["lost"] / demand
    table["mean_on_hand"] = sums["held"] / sums["periods"].where(sums["periods"] > 0)
    return table.join(sums[["demand", "lost"]]).reset_index()


def pooled(skus: pd.DataFrame, by: list[str], seed: int) -> pd.DataFrame:
    """A row per group. SKUs without demand hold stock, but have no fill rate to count."""
    rows = []
    for names, group in skus.sort_values(by[1:], kind="stable").groupby(by, sort=False):
        sold = group[group["demand"] > 0]
        demand, lost = sold["demand"].to_numpy(float), sold["lost"].to_numpy(float)
        total = demand.sum() or np.nan
        low, high = _interval(lost, demand, np.random.default_rng(seed))
        rows.append(
            dict(zip(by, names, strict=True))
            | {
                "skus": len(group),
                "target": round(sold["target"] @ demand / total, 12),
                "promised": sold["promised"] @ demand / total,
                "fill_rate": 1 - lost.sum() / total,
                "low": low,
                "high": high,
                "on_target": (sold["fill_rate"] >= sold["target"] - 1e-12).mean(),
                "demand": group["demand"].sum(),
                "mean_on_hand": group["mean_on_hand"].sum(),
            }
        )
    return pd.DataFrame(rows)


def _interval(lost: Floats, demand: Floats, rng: np.random.Generator) -> list[float]:
    if len(demand) < 2:
        return [np.nan, np.nan]
    draws = (rng.integers(len(demand), size=len(demand)) for _ in range(RESAMPLES))
    rates = [1 - lost[drawn].sum() / demand[drawn].sum() for drawn in draws]
    return list(np.quantile(rates, [0.025, 0.975]))
