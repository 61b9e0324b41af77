"""Add up a backtest's windows: by SKU, and pooled over SKUs with a bootstrap interval."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from invsim.model.demand import Floats
from invsim.model.system import level_of
from invsim.policies.contract import Policy

from ..forecasting.demand_fit import demand_class
from ..items.item import Item
from ..methods.contract import Context
from ..methods.order_rule import CheapestOrder
from ..methods.replay import replay
from ..parallel.runner import Runner

RESAMPLES = 1000


class Planned(NamedTuple):
    """What was decided for `item`, as it was known at an origin, and the promise.

    `policies` has one for each period until the next origin, or one for all of them.
    """

    item: Item
    policies: Sequence[Policy]
    answered_by: str
    promised: float = np.nan
    promised_low: float = np.nan
    promised_high: float = np.nan
    promised_waste: float = np.nan

    @property
    def origin(self) -> int:
        return len(np.asarray(self.item.demand))


_COLUMNS = """method sku origin answered_by demand_class reorder_point order_up_to target promised
promised_low promised_high fill_rate mean_on_hand periods demand lost cost promised_waste wasted"""
_OF_WASTE = ["promised_waste", "wasted"]


def replayed(
    method: str,
    sales: Floats,
    plans: Sequence[Sequence[Planned]],
    first_scored: int,
    context: Context,
) -> pd.DataFrame:
    """A row per plan with its outcome. Each holds until its SKU's next, or the end."""
    rows = []
    jobs = [(row, made) for row, made in zip(sales, plans, strict=True) if made]
    # Pairs are replayed sooner than sent, and a user's policy may not exist in another process.
    sent = any(isinstance(made[0].policies[0], CheapestOrder) for _, made in jobs)
    work = functools.partial(_totals, first_scored, context.seed)
    label = "Replaying" if context.progress else None
    results = (context.runner if sent else Runner()).map(work, jobs, label)
    for (_, made), totals in zip(jobs, results, strict=True):
        for plan, (periods, demand, lost, on_hand, orders, wasted) in zip(
            made, totals, strict=True
        ):
            item, policy, costs = plan.item, plan.policies[0], plan.item.terms.costs
            cost = costs.holding * on_hand + costs.shortage * lost
            cost += costs.order * orders + costs.unit * (demand - lost)
            cost += (costs.waste + costs.unit) * wasted
            rows.append(
                (
                    *(method, item.sku, plan.origin, plan.answered_by, demand_class(item.demand)),
                    *(level_of(policy, "reorder_point"), level_of(policy, "order_up_to")),
                    *(item.goal.target, plan.promised, plan.promised_low, plan.promised_high),
                    *(1 - lost / (demand or np.nan), on_hand / (periods or np.nan)),
                    *(int(periods), int(demand), int(lost), cost / (periods or np.nan)),
                    *(plan.promised_waste if item.terms.shelf_life else 0.0, int(wasted)),
                )
            )
    table = pd.DataFrame(rows, columns=_COLUMNS.split()).astype({"target": float})
    perishes = any(made[0].item.terms.shelf_life for made in plans if made)
    table = _with_waste_share(table) if perishes else table.drop(columns=_OF_WASTE)
    gaps = [name for name in ("reorder_point", "order_up_to") if table[name].isna().any()]
    return table.astype(dict.fromkeys(gaps, "Int64"))


def _with_waste_share(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(waste_share=rows["wasted"] / _gone(rows))


def _gone(rows: pd.DataFrame) -> pd.Series:
    """The units sold or scrapped."""
    return rows["demand"] - rows["lost"] + rows["wasted"]


def _waste_of(rows: pd.DataFrame) -> dict[str, float]:
    """The rows' waste in all. A promise counts by the units that it was about."""
    if "wasted" not in rows:
        return {}
    gone = _gone(rows)
    total, wasted = gone.sum() or np.nan, rows["wasted"].sum()
    promised = rows["promised_waste"][gone > 0] @ gone[gone > 0] / total
    return {"promised_waste": promised, "wasted": wasted, "waste_share": wasted / total}


def _totals(first_scored: int, seed: int, job: tuple[Floats, Sequence[Planned]]) -> Floats:
    """The fields of `Totals` (columns) in the scored periods of each plan."""
    sales, plans = job
    origins = np.array([plan.origin for plan in plans])
    policies = [
        plan.policies[min(step, len(plan.policies) - 1)]
        for plan, length in zip(plans, np.diff([*origins, len(sales)]), strict=True)
        for step in range(length)
    ]
    first, edges = policies[0], range(origins[0], len(sales) + 1)
    stock = first.starting_stock() if isinstance(first, CheapestOrder) else None
    by_period = np.column_stack(replay(sales, plans[0].item.terms, edges, policies, stock, seed))
    by_period[: max(first_scored - origins[0], 0)] = 0
    return np.asarray(np.add.reduceat(by_period, origins - origins[0]))


def scored(windows: pd.DataFrame) -> pd.DataFrame:
    """A row per method and SKU. A promise counts by the demand that it had to meet."""
    parts = windows.assign(
        promised_units=windows["promised"] * windows["demand"],
        held=windows["mean_on_hand"] * windows["periods"],
        paid=windows["cost"] * windows["periods"],
    )
    groups = parts.groupby(["method", "sku"], sort=False)
    sums = groups[["promised_units", "held", "paid", "periods", "demand", "lost"]].sum(min_count=1)
    demand, periods = (sums[name].where(sums[name] > 0) for name in ("demand", "periods"))
    table = groups[["demand_class", "target"]].first()
    table["promised"] = sums["promised_units"] / demand
    table["fill_rate"] = 1 - sums["lost"] / demand
    table["mean_on_hand"] = sums["held"] / periods
    table = table.join(sums[["demand", "lost"]]).assign(cost=sums["paid"] / periods)
    if "wasted" in windows:
        table = table.join(pd.DataFrame([_waste_of(rows) for _, rows in groups], table.index))
    return table.reset_index()


def pooled(skus: pd.DataFrame, by: list[str], seed: int) -> pd.DataFrame:
    """A row per group. SKUs without demand hold stock, but have no fill rate to count."""
    rows = []
    for names, group in skus.sort_values(by[1:], kind="stable").groupby(by, sort=False):
        sold = group[group["demand"] > 0]
        demand, lost = sold["demand"].to_numpy(float), sold["lost"].to_numpy(float)
        total, aimed = demand.sum() or np.nan, sold[sold["target"].notna()]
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
                "on_target": (aimed["fill_rate"] >= aimed["target"] - 1e-12).mean(),
                "demand": group["demand"].sum(),
                "mean_on_hand": group["mean_on_hand"].sum(),
                "cost": group["cost"].sum(),
            }
            | _waste_of(group)
        )
    return pd.DataFrame(rows)


def _interval(lost: Floats, demand: Floats, rng: np.random.Generator) -> list[float]:
    if len(demand) < 2:
        return [np.nan, np.nan]
    draws = (rng.integers(len(demand), size=len(demand)) for _ in range(RESAMPLES))
    rates = [1 - lost[drawn].sum() / demand[drawn].sum() for drawn in draws]
    return list(np.quantile(rates, [0.025, 0.975]))
