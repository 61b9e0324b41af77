"""Known truth that changes over time: yearly seasons, a trend, and promotions known ahead."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import invsim
from invsim import analytics
from tests.known_truth import Score

REPLICATIONS = 200


class Case(NamedTuple):
    """Weekly negative binomial demand. `start` is the week of the year of the first period."""

    season: float = 0
    uplift: float = 1
    trend: float = 0
    mean: float = 20
    skus: int = 60
    periods: int = 156
    start: int = 0
    lead_time: int = 2
    horizon: int = 8
    target: float = 0.95

    def __str__(self):
        changed = [f"{n}={v}" for n, v in self._asdict().items() if v != self._field_defaults[n]]
        return " ".join(changed)


def catalogue(case, rng):
    """The history with its promotions, past and coming, and the true means of all periods."""
    weeks = np.arange(case.periods + case.horizon + case.lead_time + 8)
    season = np.exp(case.season * np.cos(2 * np.pi * (weeks + case.start) / 52.18))
    promoted = rng.random((case.skus, len(weeks))) < 0.15
    means = case.mean * rng.lognormal(-0.125, 0.5, (case.skus, 1)) * season
    means = means * np.exp(case.trend * weeks) * np.where(promoted, case.uplift, 1)
    dates = pd.date_range("2021-01-04", periods=case.start + len(weeks), freq="7D")[case.start :]
    skus = [f"K{number}" for number in range(case.skus)]
    sales = pd.DataFrame(demand(means, rng), skus, dates, dtype=float).iloc[:, : case.periods]
    drivers = {"promotion": pd.DataFrame(promoted, skus, dates, dtype=float)}
    return invsim.SalesHistory(sales, "week", drivers=drivers if case.uplift > 1 else {}), means


def demand(means, rng):
    return rng.negative_binomial(8, 8 / (8 + means))


def outcomes(case, means, reorder_point, order_up_to, rng):
    """Units demanded and lost, by replication and SKU, in the periods that the levels serve.

    A run-in at the first levels, on demand like that of the first periods, gives the start.
    """
    lead_time, run_in = case.lead_time, 30 + 5 * case.lead_time
    ahead = means[:, case.periods :]
    usual = ahead[:, : lead_time + 1].mean(axis=1)
    on_hand = order_up_to[:, 0] * rng.random((REPLICATIONS, case.skus)) // 1
    due, demanded, lost = [0 * on_hand] * lead_time, 0, 0
    for step in range(-run_in, case.horizon + lead_time):
        at = min(max(step, 0), reorder_point.shape[1] - 1)
        position = on_hand + sum(due)
        due.append(np.where(position <= reorder_point[:, at], order_up_to[:, at] - position, 0))
        on_hand = on_hand + due.pop(0)
        units = demand(np.broadcast_to(usual if step < 0 else ahead[:, step], on_hand.shape), rng)
        if step >= lead_time:
            demanded, lost = demanded + units, lost + np.maximum(units - on_hand, 0)
        on_hand = np.maximum(on_hand - units, 0)
    return demanded, lost


def score(case, function, method="calibrated", seed=0):
    rng = np.random.default_rng(seed)
    history, means = catalogue(case, rng)
    settings = {"lead_time": case.lead_time, "target": case.target, "horizon": case.horizon}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", invsim.InvsimWarning)
        table = function(history, method=method, workers=1, **settings)
    levels = [
        table[n].to_numpy(float).reshape(case.skus, -1) for n in ("reorder_point", "order_up_to")
    ]
    demanded, lost = outcomes(case, means, *levels, rng)
    rows = table.drop_duplicates("sku")
    rates = 1 - lost / np.maximum(demanded, 1)
    inside = (rows["low"].to_numpy() - 0.001 <= rates) & (rates <= rows["high"].to_numpy() + 0.001)
    misses = 1 - lost.sum(axis=0) / demanded.sum(axis=0) - rows["fill_rate"].to_numpy()
    return Score.of(
        (rows["status"] == "ok").to_numpy(), misses, demanded.sum(axis=0), inside.mean()
    )


CASES = [
    *(Case(season=0.7, start=start) for start in (0, 13, 26, 39)),
    Case(season=0.7, start=39, periods=60),
    Case(season=0.7, start=30, horizon=26),
    Case(season=0.7, start=39, skus=12),
    Case(season=0.7, start=39, mean=1, skus=150),
    Case(season=0.5, start=30, lead_time=10, horizon=2),
    Case(uplift=4),
    Case(uplift=4, mean=500, target=0.99, horizon=1),
    Case(uplift=3, season=0.5, start=39, target=0.85, lead_time=0),
    Case(trend=0.005),
    Case(trend=-0.005, mean=50),
    Case(season=0.7, start=20, periods=80),
    Case(season=0.7, start=42, periods=110),
]
FUNCTIONS = (analytics.plan, analytics.schedule)
