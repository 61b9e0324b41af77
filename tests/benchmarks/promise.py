"""The figures of docs/backtest.md: do plans keep their promise on periods they never saw?

    python -m tests.benchmarks.promise [table] [views] [shapes] [methods] [speed]

All but `shapes` and `speed` read the real data sets from the folder named by INVSIM_DATA.
"""

import os
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import invsim
from invsim import analytics
from invsim.errors import InvsimWarning

RETAIL = "online_retail_transactions.csv.gz"
FILES = {
    "orange juice": ("orange_juice_weekly.csv.gz", None),
    "car parts": ("carparts_monthly.csv.gz", None),
    "UCI weekly": ("uci_weekly.csv.gz", None),
    "online retail": (RETAIL, "week"),
}
SHAPES = ["i.i.d.", "lumpy", "mixed", "steps", "walks", "rising", "falling", "one season"]


def read(name, period):
    return invsim.read_sales(Path(os.environ["INVSIM_DATA"]) / name, period=period)


def real():
    return {name: read(*source) for name, source in FILES.items()}


def sample(history, skus, seed=0):
    rows = history.quantities
    return replace(history, quantities=rows.sample(min(skus, len(rows)), random_state=seed))


def summed(history, periods):
    sales = history.quantities.to_numpy()
    sales = sales[:, sales.shape[1] % periods :].reshape(len(sales), -1, periods).sum(axis=2)
    return invsim.SalesHistory(pd.DataFrame(sales))


def synthetic(shape, skus=300, periods=150):
    rng, t = np.random.default_rng(7), np.arange(periods)
    mean, r = rng.lognormal(1.5, 1.2, (skus, 1)), rng.lognormal(0.8, 0.8, (skus, 1))
    mean = (
        mean
        * {
            "i.i.d.": np.ones(periods),
            "mixed": np.where(
                np.arange(skus)[:, None] % 2, 1, rng.poisson(1 / 6, (skus, periods)) * 6
            ),
            "one season": 1 + 0.4 * np.sin(2 * np.pi * t / 52),
            "rising": np.exp(0.007 * t),
            "falling": np.exp(-0.007 * t),
            "walks": np.exp(rng.normal(0, 0.06, (skus, periods)).cumsum(axis=1)),
            "steps": rng.lognormal(0, 1.2, (skus, 1))
            ** (t > rng.integers(0, 6 * periods, (skus, 1))),
            "lumpy": rng.random((skus, periods)) < rng.uniform(0.05, 0.4, (skus, 1)),
        }[shape]
    )
    return invsim.SalesHistory(pd.DataFrame(rng.negative_binomial(r, r / (r + mean))))


def score(history, lead_time=2, target=0.95, **settings):
    result = analytics.backtest(history, lead_time=lead_time, target=target, workers=1, **settings)
    ours, normal = result.by_method.iloc[0], result.by_method.iloc[-1]
    plans = result.plans[(result.plans["method"] == ours["method"]) & (result.plans["demand"] > 0)]
    classes = result.by_class.query("method == @ours.method and skus >= 20")
    return {
        "L": lead_time,
        "target": target,
        "normal": normal["fill_rate"],
        "delivered": ours["fill_rate"],
        "miss": ours["fill_rate"] - target,
        "stock": ours["mean_on_hand"] / ours["normal_on_hand"],
        "worst_class": classes["fill_rate"].min(),
        "on_target": ours["on_target"],
        "in_range": plans["fill_rate"]
        .between(plans["promised_low"], plans["promised_high"])
        .mean(),
        "unplanned": ours["unplanned"],
    }


def report(cases):
    rows = []
    for name, row in cases:
        print(f"{name:38}", *(f"{key}={value:.3f}" for key, value in row.items()), flush=True)
        rows.append(row)
    rows = pd.DataFrame(rows)
    misses, stock = rows["miss"].abs(), rows["stock"]
    print(
        f"|miss|: mean {misses.mean():.4f}, largest {misses.max():.4f}; stock: mean "
        f"{stock.mean():.3f}, largest {stock.max():.3f}; in range: {rows['in_range'].mean():.3f}\n"
    )


def table():
    report(
        (name, score(history, lead_time, target))
        for name, history in real().items()
        for target in (0.90, 0.95)
        for lead_time in (1, 2, 4)
    )


def views():
    sets = real()
    others = {
        "retail by day": (sample(read(RETAIL, "day"), 1000), {"lead_time": 7, "order_cover": 14}),
        "retail by month": (sample(read(RETAIL, "month"), 500), {"lead_time": 1}),
        "juice by 4 weeks": (sample(summed(sets["orange juice"], 4), 500), {"lead_time": 1}),
        "parts by quarter": (sample(summed(sets["car parts"], 3), 500), {"lead_time": 1}),
    }
    report((name, score(history, **settings)) for name, (history, settings) in others.items())
    report(
        (f"{name}, 200 SKUs", score(sample(history, 200, seed)))
        for name, history in sets.items()
        for seed in range(1, 6)
    )
    for change in ({"origins": 1}, {"holdout": 0.25}, {"origins": 6}, {"target": 0.99}):
        report(
            (f"{name}, {change}", score(sample(history, 500), **change))
            for name, history in sets.items()
        )


def shapes():
    catalogues = {shape: synthetic(shape) for shape in SHAPES}
    catalogues["i.i.d., 36 periods"] = synthetic("i.i.d.", periods=36)
    catalogues["lumpy, 730 periods"] = synthetic("lumpy", periods=730)
    for origins in (3, 1):
        report(
            (f"{name}, origins={origins}", score(history, origins=origins))
            for name, history in catalogues.items()
        )


def methods():
    sets = {name: sample(history, 200, 1) for name, history in real().items()}
    for method in ("calibrated", "forecast", "exact"):
        print(method)
        report((name, score(history, method=method)) for name, history in sets.items())


def speed():
    seconds = {}
    for skus in (20, 1000, 10_000):  # the first compiles
        history, start = synthetic("i.i.d.", skus), time.process_time()
        analytics.plan(history, lead_time=2, target=0.95, workers=1)
        seconds[skus] = time.process_time() - start
        print(f"plan, {skus:,} SKUs x 150 periods: {seconds[skus]:.1f} s of CPU")
    print(f"ten times the SKUs take {seconds[10_000] / seconds[1000]:.1f} times as long")
    start = time.process_time()
    score(synthetic("i.i.d.", 1000))
    print(f"backtest, 1,000 SKUs x 150 periods: {time.process_time() - start:.1f} s of CPU")


if __name__ == "__main__":
    warnings.simplefilter("ignore", InvsimWarning)
    jobs = {job.__name__: job for job in (table, views, shapes, methods, speed)}
    for name in sys.argv[1:] or ["table", "speed"]:
        if name not in jobs:
            sys.exit(f"Unknown benchmark {name!r}. Choose from {', '.join(jobs)}.")
        if name not in ("shapes", "speed") and not os.environ.get("INVSIM_DATA"):
            print(f"Skipped {name}: set INVSIM_DATA to the folder with the real data sets.")
        else:
            jobs[name]()
