"""The figures of docs/orders.md: what do the orders cost on periods that they never saw?

    python -m tests.benchmarks.cost [table] [longer] [known] [speed] [NAME ...]

`table` and `longer` read the real data sets, or those named, from the folder INVSIM_DATA.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import invsim
from invsim import Costs, Supplier, analytics
from invsim.analytics.items.item import Terms
from invsim.errors import InvsimWarning
from tests.benchmarks.promise import SEASONAL, complete

COSTS, LEAD_TIME, UNSCORED = Costs(holding=0.2, shortage=1), 2, 5
CYCLES = {"day": 7, "week": 52, "month": 12}
COVERS = np.arange(1, 8, 0.1)


def simple_forecast(past, cycle, periods):
    """A 13-period mean, with seasonal factors pooled over the catalogue."""
    totals = pd.DataFrame(past).mean()
    season = totals.groupby(totals.index % cycle).mean().reindex(range(cycle))
    season = (season / season.mean()).fillna(1).clip(lower=0.01).to_numpy()
    factors = np.resize(season, past.shape[1] + periods)
    level = pd.DataFrame(past / factors[: past.shape[1]]).iloc[:, -13:].mean(axis=1).fillna(0)
    return level.to_numpy()[:, None] * factors[past.shape[1] :]


def simple_rule(history, periods):
    """The cost per period of ordering up to each of `COVERS` periods of `simple_forecast`.

    It starts full and skips unknown periods, as a backtest does, but shares no code with one.
    """
    sales = history.quantities.to_numpy(float)
    first, shares = sales.shape[1] - periods, (COVERS - np.arange(8)[:, None]).clip(0, 1)
    pipeline = np.zeros((len(sales), len(COVERS), LEAD_TIME + 1))
    paid, scored = np.zeros(pipeline.shape[:2]), np.zeros((len(sales), 1))
    for now in range(first, sales.shape[1]):
        levels = (simple_forecast(sales[:, :now], CYCLES[history.period], 8) @ shares).round()
        if now == first:
            pipeline[:, :, 0] = levels
        known = ~np.isnan(sales[:, now])
        own = pipeline[known]
        own[:, :, -1] = (levels[known] - own.sum(axis=2)).clip(0)
        left = own[:, :, 0] - sales[known, now, None]
        if now >= first + UNSCORED:
            paid[known] += COSTS.holding * left.clip(0) + COSTS.shortage * (-left).clip(0)
            scored[known] += 1
        pipeline[known] = np.dstack([left.clip(0) + own[:, :, 1], own[:, :, 2:], 0 * left])
    return (paid / scored.clip(1)).sum(axis=0)


def against_the_simple_rule(names, share, replan_every):
    print("| Data | Series | Periods | Cost | Fill rate | Simple rule (N) | Ratio |")
    ratios = []
    for name in names:
        history = complete(name)
        skus, length = history.quantities.shape
        periods = round(share * length) if share else 17
        result = analytics.backtest(
            history,
            lead_time=LEAD_TIME,
            costs=COSTS,
            method="order",
            holdout=periods / length,
            replan_every=replan_every(periods),
            warmup=UNSCORED,
            workers=1,
        ).by_method.iloc[0]
        simple = simple_rule(history, periods)
        ratios.append(result["cost"] / simple.min())
        print(
            f"| {name} | {skus} | {periods} | {result['cost']:,.0f} | {result['fill_rate']:.3f} "
            f"| {simple.min():,.0f} ({COVERS[simple.argmin()]:.1f}) | {ratios[-1]:.3f} |",
            flush=True,
        )
    print(f"Mean ratio {np.mean(ratios):.3f}, largest {max(ratios):.3f}.")


def table(names):
    against_the_simple_rule(names, None, lambda periods: 1)


def longer(names):
    """The last 40%. Orders go out every period, but get only about 15 fresh forecasts."""
    against_the_simple_rule(names, 0.4, lambda periods: -(-periods // 15))


def known(names):
    """Poisson(5) demand, against the best base-stock level in hindsight on the same sales."""
    sales = np.random.default_rng(0).poisson(5, (10, 450)).astype(float)
    history = invsim.SalesHistory(pd.DataFrame(sales).rename(index=str))
    cases = [(4, 1, {}), (4, 4, {}), (9, 4, {}), (0.5, 2, {}), (50, 2, {}), (4, 15, {})]
    cases += [(9, 2, {"review_period": 4}), (5, 2, {"supplier": Supplier(pack_size=12)})]
    cases += [(5, 2, {"supplier": Supplier(min_order=20)})]
    for shortage, lead_time, more in cases:
        costs = Costs(holding=1, shortage=shortage)
        settings = {"origins": 1, "warmup": 30, "forecaster": "smoother", "method": "order"}
        result = analytics.backtest(history, lead_time=lead_time, costs=costs, **settings, **more)
        terms, levels = Terms(lead_time, **more), np.tile(np.arange(1, 120), (2, 1))
        runs = [terms.sweep(row, [270, 300, 450], levels - 1, levels) for row in sales]
        best = sum(run.on_hand[1] + shortage * run.lost[1] for run in runs).min() / 150
        ratio = result.by_method["cost"].item() / best
        print(f"shortage {shortage}, L = {lead_time} {more}: {ratio:.3f}", flush=True)


def speed(names):
    for skus in (20, 1000, 10_000):  # the first run compiles
        rng = np.random.default_rng(0)
        mean = rng.lognormal(1.5, 1.2, (skus, 1)) * (1 + 0.4 * np.sin(np.arange(150) / 8.276))
        sales = pd.DataFrame(rng.negative_binomial(3, 3 / (3 + mean))).rename(index=str)
        sales.columns = pd.date_range("2022-01-03", periods=150, freq="7D")
        stock = pd.DataFrame({"sku": sales.index, "on_hand": (2 * mean[:, -1]).round()})
        history, start = invsim.SalesHistory(sales, "week"), time.process_time()
        analytics.order(history, stock=stock, lead_time=LEAD_TIME, costs=COSTS, workers=1)
        print(f"{skus:,} SKUs x 150 weeks: {time.process_time() - start:.1f} CPU s", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", InvsimWarning)
    parts = {part.__name__: part for part in (table, longer, known, speed)}
    chosen = [word for word in sys.argv[1:] if word in SEASONAL] or list(SEASONAL)
    for word in [word for word in sys.argv[1:] if word not in SEASONAL] or parts:
        parts[word](chosen)
