"""The figures of docs/forecasts.md: the default forecaster's errors over the smoother's.

    python -m tests.benchmarks.forecasts [accuracy] [speed]

`accuracy` reads the real data sets from the folder named by INVSIM_DATA.
"""

import os
import sys
import time

import numpy as np
import pandas as pd
from scipy import stats

import invsim
from invsim.analytics.forecasting.blend import Blend
from invsim.analytics.forecasting.smoother import Smoother
from invsim.model.history import only_skus
from tests.benchmarks.promise import read

SETS = {
    "seasonal retail": ("seasonal_retail_weekly.csv.gz", None),
    "grocery": ("grocery_weekly.csv.gz", None),
    "juice with promotions": ("orange_juice_promotions_weekly.csv.gz", None),
    "beer": ("beer_monthly.csv.gz", None),
    "bakery": ("bakery_daily.csv.gz", None),
    "orange juice": ("orange_juice_weekly.csv.gz", None),
    "car parts": ("carparts_monthly.csv.gz", None),
    "UCI weekly": ("uci_weekly.csv.gz", None),
    "online retail": ("online_retail_transactions.csv.gz", "week"),
}
STEPS, ORIGINS, SKUS = 3, 20, 600
SIZES = ((1000, 150, "week"), (10_000, 150, "week"), (30_000, 730, "day"))


def errors(forecast, sales, origin):
    """Of the next periods' total: absolute error, loss at the 95% point, cases under it, cases."""
    actual = sales[:, origin : origin + STEPS].sum(axis=1)
    scored = ~np.isnan(actual) & (np.nansum(sales[:, :origin], axis=1) > 0)
    actual, mean = actual[scored], np.maximum(forecast.mean[scored].sum(axis=1), 1e-6)
    variance = forecast.variance[scored].sum(axis=1) + (forecast.level_error[scored] * mean) ** 2
    excess = np.maximum(variance - mean, 0.001 * mean)
    over = actual - stats.nbinom.ppf(0.95, mean**2 / excess, mean / (mean + excess))
    loss = np.maximum(0.95 * over, -0.05 * over)
    return np.array([np.abs(actual - mean).sum(), loss.sum(), (over <= 0).sum(), len(actual)])


def accuracy():
    for name, source in SETS.items():
        history = read(*source)
        skus = history.quantities.index.to_series()
        history = only_skus(history, skus.sample(min(SKUS, len(skus)), random_state=0).tolist())
        sales = history.quantities.to_numpy(float)
        periods = sales.shape[1]
        origins = np.unique(np.linspace(0.6 * periods, periods - STEPS, ORIGINS).astype(int))
        blended = Blend().forecasts(history, origins, STEPS)
        # One at a time, or its half-life would be chosen with later sales.
        plain = [Smoother().forecasts(history, [origin], STEPS)[0] for origin in origins]
        ours, theirs = (
            sum(errors(each, sales, at) for each, at in zip(forecasts, origins, strict=True))
            for forecasts in (blended, plain)
        )
        figures = [*(ours / theirs)[:2], ours[2] / ours[3], theirs[2] / theirs[3]]
        print(f"| {name} |", *(f"{each:.2f} |" for each in figures), blended[-1].source, flush=True)


def speed():
    for skus, periods, period in ((100, 150, "week"), *SIZES):  # the first imports
        rng, times = np.random.default_rng(0), np.arange(periods)
        shape = 1 + 0.4 * np.sin(2 * np.pi * times / {"week": 52, "day": 365}[period])
        shape *= 1 + 0.5 * (times % 7 == 5) * (period == "day")
        sales = rng.poisson(rng.lognormal(0, 1, (skus, 1)) * shape)
        history = invsim.SalesHistory(pd.DataFrame(sales, dtype=float).rename(index=str), period)
        start = time.process_time()
        Blend().forecasts(history, np.linspace(0.6 * periods, periods, 11).astype(int), 28)
        print(f"{skus:,} SKUs x {periods} {period}s: {time.process_time() - start:.1f} s of CPU")


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (accuracy, speed)}
    for name in sys.argv[1:] or jobs:
        if name not in jobs:
            sys.exit(f"Unknown benchmark {name!r}. Choose from {', '.join(jobs)}.")
        if name == "accuracy" and not os.environ.get("INVSIM_DATA"):
            print(f"Skipped {name}: set INVSIM_DATA to the folder with the real data sets.")
        else:
            jobs[name]()
