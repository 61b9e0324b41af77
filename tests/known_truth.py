"""Plan catalogues drawn from stated distributions, and simulate the plans on the true demand."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import invsim
from invsim import Costs, NegativeBinomial, Poisson, Supplier, ZeroInflated, analytics
from invsim.policies import MinMax

TOLERANCE = 0.02


class Case(NamedTuple):
    """A catalogue, and the settings of `plan` that differ from L = 2 and a target of 0.95."""

    shape: str = "erratic"
    mean: float = 10
    skus: int = 30
    periods: int = 52
    settings: tuple = ()

    def __str__(self):
        terms = " ".join(f"{name}={value}" for name, value in self.settings)
        return f"{self.skus} x {self.periods} {self.shape}({self.mean}) {terms}"


def case(shape="erratic", mean=10, skus=30, periods=52, **settings):
    return Case(shape, mean, skus, periods, tuple(settings.items()))


def true_demand(shape, mean, rng):
    if shape == "mixed":
        shape = rng.choice(["poisson", "erratic", "lumpy"])
    if shape == "poisson":
        return Poisson(mean)
    if shape == "erratic":
        return NegativeBinomial(2, 2 / (2 + mean))
    return ZeroInflated(NegativeBinomial(3, 3 / (3 + 4 * mean)), 0.75)


class Score(NamedTuple):
    """Over the `ok` rows: their share, delivered less promised with its standard error. Over all
    rows: the share of outcomes in their range, and how many SKUs that rests on."""

    ok: float
    miss: float
    error: float
    in_range: float
    rows: int

    @classmethod
    def of(cls, ok, misses, demand, in_range):
        if ok.sum() < 2:
            return cls(ok.mean(), np.nan, np.nan, in_range, len(ok))
        weights, misses = demand[ok] / demand[ok].sum(), misses[ok]
        error = np.sqrt(weights**2 @ (misses - weights @ misses) ** 2)
        return cls(ok.mean(), weights @ misses, error, in_range, len(ok))

    @property
    def keeps_its_promise(self):
        return not self.miss < -TOLERANCE - 3 * self.error

    @property
    def covers(self):
        return self.in_range >= 0.9 - 0.03 - 3 * np.sqrt(0.9 * 0.1 / self.rows)


def score(case, method, seed=0):
    rng = np.random.default_rng(seed)
    means = case.mean * rng.lognormal(-0.125, 0.5, case.skus)
    truths = [true_demand(case.shape, mean, rng) for mean in means]
    sales = pd.DataFrame([truth.sample(rng, case.periods) for truth in truths], dtype=float)
    settings = {"lead_time": 2, "target": 0.95} | dict(case.settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", invsim.InvsimWarning)
        plan = analytics.plan(
            invsim.SalesHistory(sales.rename(index=str)), method=method, workers=1, **settings
        )
    plan = plan[plan["status"] != "not_planned"]
    outcomes = [_delivered(truths[row.Index], row, settings, case) for row in plan.itertuples()]
    delivered, in_range = np.array(outcomes).T
    ok, misses = (plan["status"] == "ok").to_numpy(), delivered - plan["fill_rate"].to_numpy()
    return Score.of(ok, misses, means[plan.index], in_range.mean())


def _delivered(truth, row, settings, case):
    """The long-run fill rate on the engines, and the share of outcomes in the row's range."""
    terms = {name: settings[name] for name in ("review_period", "supplier") if name in settings}
    policy = MinMax(row.reorder_point, row.order_up_to)
    system = invsim.System(truth, policy, settings["lead_time"], **terms)
    warmup = int(5 * (settings["lead_time"] + row.order_up_to / truth.mean))
    rate = invsim.simulate(system, 100_000 + warmup, warmup=warmup, engine="compiled").runs
    outcomes = rate = rate["fill_rate"]
    if row.method in ("calibrated", "forecast"):  # their range is for the periods ahead
        warmup += row.Index
        periods = warmup + row.valid_until + 1 - case.periods
        runs = invsim.simulate(system, periods, warmup=warmup, replications=12, engine="compiled")
        outcomes = pd.concat([runs.runs["fill_rate"], rate]).dropna()
    return rate.item(), outcomes.between(row.low - 0.001, row.high + 0.001).mean()


CASES = [
    *(case(shape, mean) for shape in ("poisson", "erratic", "lumpy") for mean in (0.3, 10, 300)),
    *(case("mixed", periods=periods) for periods in (3, 8, 14, 26, 104, 700)),
    *(case("mixed", skus=skus) for skus in (9, 12, 200)),
    *(case(lead_time=lead_time) for lead_time in (0, 1, 8, 20, 45, 70)),
    *(case("poisson", lead_time=lead_time) for lead_time in (0, 20, 45)),
    *(case(target=target) for target in (0.5, 0.8, 0.99, 0.999)),
    *(case(order_cover=cover) for cover in (0.1, 1, 13, 100)),
    case("poisson", lead_time=8, target=0.98, order_cover=26),
    case("poisson", lead_time=8, target=0.98, order_quantity=300),
    case("poisson", lead_time=8, target=0.98, supplier=Supplier(min_order=400)),
    case("poisson", lead_time=8, target=0.98, costs=Costs(holding=0.01, order=50)),
    case("poisson", 1000, lead_time=8),
    case(order_up_to=80),
    case(supplier=Supplier(pack_size=48)),
    case("lumpy", 1, periods=104, supplier=Supplier(10, 6), review_period=2),
    *(case(review_period=every) for every in (4, 13)),
    case(target=0.8, costs=Costs(holding=1, order=15, shortage=100)),
    case("mixed", 3, periods=365, lead_time=14, review_period=7, order_cover=14),
]
