"""The figures of docs/backtest.md: do plans keep their promise on periods they never saw?

    python -m tests.benchmarks.promise [schedules] [plans] [speed] [NAME ...]

All but `speed` read the real data sets, or those named, from the folder INVSIM_DATA.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import invsim
from invsim import analytics
from invsim.errors import InvsimWarning
from invsim.model.history import only_skus

TARGET, MOST_COMPLETE, MOST_SKUS = 0.95, 600, 300
SEASONAL = {
    "seasonal": "seasonal_retail_weekly.csv.gz",
    "grocery": "grocery_weekly.csv.gz",
    "promoted": "orange_juice_promotions_weekly.csv.gz",
    "beer": "beer_monthly.csv.gz",
    "bakery": "bakery_daily.csv.gz",
}
PLAIN = {
    "juice": "orange_juice_weekly.csv.gz",
    "parts": "carparts_monthly.csv.gz",
    "uci": "uci_weekly.csv.gz",
    "online": "online_retail_transactions.csv.gz",
}


def read(name, period):
    return invsim.read_sales(Path(os.environ["INVSIM_DATA"]) / name, period=period)


def sample(name):
    history = read(PLAIN[name], "week" if name == "online" else None)
    rows = history.quantities
    return only_skus(history, rows.sample(min(MOST_SKUS, len(rows)), random_state=0).index.tolist())


def complete(name):
    """A set's series that have a row in every period; at most `MOST_COMPLETE` of them."""
    path = Path(os.environ["INVSIM_DATA"]) / SEASONAL[name]
    rows = pd.read_csv(path, dtype={"sku": str}).groupby("sku")["quantity"].count()
    whole = rows[rows == rows.max()]
    chosen = whole.sample(min(MOST_COMPLETE, len(whole)), random_state=0)
    return only_skus(invsim.read_sales(path), sorted(chosen.index))


def score(history, method, origins, **settings):
    result = analytics.backtest(
        history, lead_time=2, target=TARGET, method=method, origins=origins, workers=1, **settings
    )
    ours, normal = result.by_method.iloc[0], result.by_method.iloc[-1]
    plans = result.plans[(result.plans["method"] == method) & (result.plans["demand"] > 0)]
    parts = plans.groupby((plans["origin"].rank(method="dense") - 1) * 4 // origins)
    inside = plans["fill_rate"].between(plans["promised_low"], plans["promised_high"])
    return {
        "delivered": ours["fill_rate"],
        "worst_part": (1 - parts["lost"].sum() / parts["demand"].sum()).min(),
        "worst_class": result.by_class.query("method == @method and skus >= 20")["fill_rate"].min(),
        "stock": ours["mean_on_hand"] / ours["normal_on_hand"],
        "normal": normal["fill_rate"],
        "in_range": inside.mean(),
        "unplanned": ours["unplanned"],
    }


def report(names, chosen, method, origins):
    rows = []
    for name in names:
        rows.append(row := score(chosen(name), method, origins))
        print(f"{name:10}", *(f"{key}={value:.3f}" for key, value in row.items()), flush=True)
    if names:
        table = pd.DataFrame(rows)
        miss, stock = (table["delivered"] - TARGET).abs().mean(), table["stock"].mean()
        print(f"{method}: mean miss {miss:.4f}, mean stock {stock:.3f}\n")


def schedules(names):
    report([name for name in SEASONAL if name in names], complete, "schedule", 8)


def plans(names):
    report([name for name in PLAIN if name in names], sample, "calibrated", 3)


def synthetic(skus, periods=150):
    rng, weeks = np.random.default_rng(7), pd.date_range("2022-01-03", periods=periods, freq="7D")
    mean, r = rng.lognormal(1.5, 1.2, (skus, 1)), rng.lognormal(0.8, 0.8, (skus, 1))
    mean = mean * (1 + 0.4 * np.sin(2 * np.pi * np.arange(periods) / 52))
    sales = pd.DataFrame(rng.negative_binomial(r, r / (r + mean)), columns=weeks, dtype=float)
    return invsim.SalesHistory(sales.rename(index=str), "week")


def speed(_):
    seconds = {}
    for skus in (20, 1000, 10_000):  # the first compiles
        history, start = synthetic(skus), time.process_time()
        analytics.schedule(history, lead_time=2, target=TARGET, horizon=8, workers=1)
        seconds[skus] = time.process_time() - start
        print(f"schedule, {skus:,} SKUs x 150 periods: {seconds[skus]:.1f} s of CPU")
    print(f"ten times the SKUs take {seconds[10_000] / seconds[1000]:.1f} times as long")


if __name__ == "__main__":
    warnings.simplefilter("ignore", InvsimWarning)
    jobs, sets = {job.__name__: job for job in (schedules, plans, speed)}, [*SEASONAL, *PLAIN]
    for word in set(sys.argv[1:]) - {*jobs, *sets}:
        sys.exit(f"Unknown name {word!r}. Choose from {', '.join([*jobs, *sets])}.")
    for name in [word for word in sys.argv[1:] if word in jobs] or jobs:
        if name != "speed" and not os.environ.get("INVSIM_DATA"):
            print(f"Skipped {name}: set INVSIM_DATA to the folder with the real data sets.")
        else:
            jobs[name]([word for word in sys.argv[1:] if word in sets] or sets)
