"""The figures of docs/backtest.md: do plans keep their promise on periods they never saw?

    python -m tests.benchmarks.promise [table] [views] [parts] [methods] [speed]

All but `speed` read the real data sets from the folder named by INVSIM_DATA.
"""

import os
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import invsim
from invsim import analytics
from invsim.analytics import calibration, forecast
from invsim.errors import InvsimWarning

RETAIL = "online_retail_transactions.csv.gz"
FILES = {
    "orange juice": ("orange_juice_weekly.csv.gz", None),
    "car parts": ("carparts_monthly.csv.gz", None),
    "UCI weekly": ("uci_weekly.csv.gz", None),
    "online retail": (RETAIL, "week"),
}
PARTS = {
    "no recent weighting": [(forecast, "HALF_LIVES", (np.inf,)), (forecast, "SHIFT", 1e9)],
    "no step detection": [(forecast, "SHIFT", 1e9)],
    "no shrinkage to peers": [(forecast, "PEER_WEIGHT", 0)],
    "one map for all sizes": [(calibration, "OWN_SHARE", 0)],
    "each size on its own": [(calibration, "OWN_SHARE", 1)],
    "equal windows": [(calibration, "WINDOW_WEIGHTS", (1, 1, 1))],
    "inner holdout of 60%": [(calibration, "HELD_OUT", 0.6)],
}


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


def synthetic(shape, skus=500, periods=150):
    rng, t = np.random.default_rng(7), np.arange(periods)
    mean, r = rng.lognormal(1.5, 1.2, (skus, 1)), rng.lognormal(0.8, 0.8, (skus, 1))
    mean = mean * {
        "i.i.d.": np.ones(periods),
        "own seasons": 1 + 0.5 * np.sin(2 * np.pi * (t / 52 + rng.random((skus, 1)))),
        "one season": 1 + 0.4 * np.sin(2 * np.pi * t / 52),
        "rising": np.exp(0.007 * t),
        "falling": np.exp(-0.007 * t),
        "random walks": np.exp(rng.normal(0, 0.06, (skus, periods)).cumsum(axis=1)),
        "intermittent": rng.random((skus, periods)) < rng.uniform(0.05, 0.4, (skus, 1)),
    }[shape]  # fmt: skip
    return invsim.SalesHistory(pd.DataFrame(rng.negative_binomial(r, r / (r + mean))))


def score(history, lead_time=2, target=0.95, **settings):
    result = analytics.backtest(history, lead_time=lead_time, target=target, workers=1, **settings)
    ours, normal = result.by_method.iloc[0], result.by_method.iloc[-1]
    plans = result.plans[(result.plans["method"] == ours["method"]) & (result.plans["demand"] > 0)]
    skus = result.by_sku[result.by_sku["method"] == ours["method"]]
    first = history.quantities.iloc[:, : plans["origin"].min()].mean(axis=1).rename(index=str)
    small = skus[skus["sku"].map(first.fillna(0)).rank(pct=True) <= 1 / 3]
    return {
        "L": lead_time,
        "target": target,
        "normal": normal["fill_rate"],
        "delivered": ours["fill_rate"],
        "miss": ours["fill_rate"] - target,
        "stock": ours["mean_on_hand"] / ours["normal_on_hand"],
        "small_third": 1 - small["lost"].sum() / small["demand"].sum(),
        "on_target": ours["on_target"],
        "in_range": plans["fill_rate"]
        .between(plans["promised_low"], plans["promised_high"])
        .mean(),
        "unplanned": ours["unplanned"],
    }


def report(rows):
    rows = pd.DataFrame([{"case": name} | row for name, row in rows])
    print(rows.to_string(index=False, float_format="{:.3f}".format))
    misses = rows["miss"].abs()
    print(f"|miss|: mean {misses.mean():.4f}, largest {misses.max():.4f}", end="; ")
    print(
        f"stock: mean {rows['stock'].mean():.3f}, largest {rows['stock'].max():.3f}\n", flush=True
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
        "retail by month": (sample(read(RETAIL, "month"), 1000), {"lead_time": 1}),
        "juice by 4 weeks": (summed(sets["orange juice"], 4), {"lead_time": 1}),
        "parts by quarter": (summed(sets["car parts"], 3), {"lead_time": 1}),
    }
    report((name, score(history, **settings)) for name, (history, settings) in others.items())
    report(
        (f"{name}, 200 SKUs", score(sample(history, 200, seed)))
        for name, history in sets.items()
        for seed in range(1, 6)
    )
    changes = [{"holdout": 0.25}, {"holdout": 0.5}, {"origins": 1}, {"origins": 6}]
    changes += [{"order_cover": 1}, {"order_cover": 10}, {"lead_time": 8}, {"target": 0.99}]
    report(
        (f"{name}, {change}", score(sample(history, 1000), **change))
        for change in changes
        for name, history in sets.items()
    )
    shapes = ["i.i.d.", "intermittent", "own seasons", "one season", "rising", "falling"]
    catalogues = {shape: synthetic(shape) for shape in [*shapes, "random walks"]}
    catalogues["i.i.d., 52 periods"] = synthetic("i.i.d.", periods=52)
    report(
        (name, score(history, target=target))
        for name, history in catalogues.items()
        for target in (0.90, 0.95)
    )


def parts():
    sets = {name: sample(history, 1000) for name, history in real().items()}
    for label, changes in {"as shipped": [], **PARTS}.items():
        print(label)
        for change in changes:
            mock.patch.object(*change).start()
        report((name, score(history)) for name, history in sets.items())
        mock.patch.stopall()


def methods():
    sets = {name: sample(history, 200, 1) for name, history in real().items()}
    for method in ("calibrated", "forecast", "exact", "lr", "initial"):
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
    jobs = {job.__name__: job for job in (table, views, parts, methods, speed)}
    for name in sys.argv[1:] or ["table", "speed"]:
        if name not in jobs:
            sys.exit(f"Unknown benchmark {name!r}. Choose from {', '.join(jobs)}.")
        if name != "speed" and not os.environ.get("INVSIM_DATA"):
            print(f"Skipped {name}: set INVSIM_DATA to the folder with the real data sets.")
        else:
            jobs[name]()
