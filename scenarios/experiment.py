"""The paper's study: how wrong β0 is, and how well the correctors mend it."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from invsim.analytics.correctors.contract import Corrector, root_mean_square
from invsim.analytics.correctors.fitting import KINDS, fit_cases
from invsim.analytics.forecasting.demand_fit import demand_class
from invsim.analytics.parallel.runner import Runner
from invsim.analytics.search.trials import policies_of, replayed
from invsim.analytics.theory.assumptions import departures
from invsim.analytics.theory.exact_measures import exact_or_none
from invsim.analytics.theory.textbook import initial_curve
from invsim.errors import InputError, warn, whole
from invsim.io.writing import write_table
from invsim.model.demand import Units
from invsim.model.display import Tabular
from invsim.model.distributions import empirical
from invsim.model.history import SalesHistory
from invsim.model.measures import FILL_RATES
from invsim.model.system import System
from invsim.policies.min_max import MinMax

from .format.loading import load_scenario
from .runner.running import cases_of, run

ESTIMATORS = ("initial", "sdp", "lr", "exact")
FILES = ("cases.csv", "errors.csv", *(f"{m}_{rate}.json" for m in KINDS for rate in FILL_RATES))
_MIN_PERIODS = 12
_LEAD_TIMES, _PAIRS = (1, 2, 4), 4


@dataclass(frozen=True, eq=False, repr=False)
class Study(Tabular):
    """The outcome of the experiment or of a case study.

    Attributes
    ----------
    cases
        A row per case: β0, both achieved fill rates, each estimate of them (such as
        ``sdp_fill_rate``), and its ``part``: train, test, or dropped at 0.5 or below.
    errors
        Mean error and RMSE (estimate - achieved) on the test part, per measure and estimator.
    correctors
        The fits on the training part, by (method, measure).
    """

    cases: pd.DataFrame
    errors: pd.DataFrame
    correctors: dict[tuple[str, str], Corrector]

    def summary(self) -> pd.DataFrame:
        """The errors, indexed by measure and estimator."""
        return self.errors.set_index(["measure", "estimator"])

    def save(self, folder: str | PathLike[str]) -> None:
        """Write ``cases.csv``, ``errors.csv`` and each corrector's JSON file."""
        write_table(self.cases, Path(folder, "cases.csv"))
        write_table(self.errors, Path(folder, "errors.csv"))
        for (method, measure), corrector in self.correctors.items():
            corrector.save(Path(folder, f"{method}_{measure}.json"))


def study(
    sales: SalesHistory | None = None,
    *,
    scenario: str | PathLike[str] = "paper_grid",
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Study:
    """Run the experiment on a `scenario`'s grid, or the case study on a `sales` history.

    Cases with both fill rates above 0.5 are split 70/30 at random; in a case study by SKU, so
    that none is in both parts. LR is cubic in the experiment and quadratic in a case study.

    Examples
    --------
    >>> study().summary().loc["fill_rate", "rmse"].idxmax()
    'initial'
    """
    rng = np.random.default_rng(whole("seed", seed))
    if sales is None:
        cases, unit, degree = _grid_cases(scenario, seed, workers, progress), "case", "cubic"
    else:
        if scenario != "paper_grid":
            warn(f"The scenario {scenario} has no effect: a case study replays the sales.")
        cases, unit, degree = _sales_cases(sales, rng, workers, progress), "sku", "quadratic"
    kept = (cases[list(FILL_RATES)] > 0.5).all(axis=1)
    units = rng.permutation(np.array(sorted(set(cases.loc[kept, unit]))))
    if len(units) < 2:
        raise InputError(f"A study needs at least 2 {unit}s with fill rates above 0.5. Add some.")
    training = cases[unit].isin(units[: min(round(0.7 * len(units)), len(units) - 1)])
    cases["part"] = np.where(kept, np.where(training, "train", "test"), "dropped")
    correctors = {}
    taught = cases[kept & training].assign(pack_size=1, backorders=0)
    for measure in FILL_RATES:
        for method in KINDS:
            fit = fit_cases(taught, method, measure, degree)
            cases[f"{method}_{measure}"] = fit._estimate(cases["initial_fill_rate"].to_numpy())
            correctors[method, measure] = fit
    test, rows = cases[cases["part"] == "test"], []
    for measure in FILL_RATES:
        for estimator in ESTIMATORS:
            misses = (test[estimate_column(estimator, measure)] - test[measure]).dropna()
            rows.append((measure, estimator, misses.mean(), root_mean_square(misses)))
    errors = pd.DataFrame(rows, columns=["measure", "estimator", "mean_error", "rmse"])
    return Study(cases, errors, correctors)


def estimate_column(estimator: str, measure: str) -> str:
    return "initial_fill_rate" if estimator == "initial" else f"{estimator}_{measure}"


def _estimates(system: System, policy: MinMax) -> dict[str, object]:
    exact = exact_or_none(system, policy, "cycle_fill_rate") or {}
    return {
        "reorder_point": policy.reorder_point,
        "order_up_to": policy.order_up_to,
        "lead_time": system.lead_time,
        "review_period": 1,
        "initial_fill_rate": initial_curve(system, [policy.reorder_point], policy.order_up_to)[0],
        **{f"exact_{name}": exact.get(name, np.nan) for name in FILL_RATES},
    }


def _grid_cases(
    scenario: str | PathLike[str], seed: int, workers: int | None, progress: bool
) -> pd.DataFrame:
    plan, rows = load_scenario(scenario), []
    for case in cases_of(plan, scenario):
        system, policy = case.system, getattr(case.system, "policy", None)
        if system is None or not isinstance(policy, MinMax) or departures(system, policy):
            raise InputError(
                f"{scenario}: case {case.label} is outside the study's assumptions (min_max with "
                f"s < S - s, constant lead time, lost sales). Add a constraint. {case.error}"
            )
        demand = {
            k.removeprefix("demand."): v for k, v in case.point.items() if k.startswith("demand")
        }
        estimates = _estimates(system, policy)
        rows.append(
            {
                "case": case.number,
                **demand,
                "demand_class": demand_class(getattr(system.demand, "quantities", system.demand)),
                **estimates,
            }
        )
    if plan.seed not in (0, seed):
        warn(f"The study's seed, {seed}, overrules the scenario's {plan.seed}. Give seed (--seed).")
    if plan.expect:
        warn(
            f"A study does not judge the expectations of {scenario}. Run invsim simulate for that."
        )
    results = run(scenario, seed=seed, workers=workers, progress=progress).results
    return pd.DataFrame(rows).join(results[list(FILL_RATES)])


def _sales_cases(
    sales: SalesHistory, rng: np.random.Generator, workers: int | None, progress: bool
) -> pd.DataFrame:
    if not isinstance(sales, SalesHistory):
        raise InputError("sales must be a SalesHistory. Read it with invsim.read_sales.")
    # Sorted, so that the order of the file cannot change which numbers a SKU draws.
    histories = {str(sku): sales.demand(sku) for sku in sorted(sales.quantities.index, key=str)}
    usable = [(sku, d) for sku, d in histories.items() if len(d) >= _MIN_PERIODS and d.any()]
    if len(usable) < 2:
        raise InputError(f"A case study needs 2 or more SKUs with sales in {_MIN_PERIODS} periods.")
    if left_out := len(histories) - len(usable):
        warn(f"SKUs left out, with no sales or under {_MIN_PERIODS} known periods: {left_out:,}.")
    jobs = [(*each, own) for each, own in zip(usable, rng.spawn(len(usable)), strict=True)]
    rows = Runner(workers).map(_replays, jobs, "Replaying" if progress else None)
    return pd.DataFrame([row for sku_rows in rows for row in sku_rows])


def _drawn_pairs(mean_demand: float, rng: np.random.Generator) -> list[tuple[int, int]]:
    """S - s of 3 to 8 periods of demand, and s below it; drawn, so that β0 takes many values."""
    quantities = np.maximum(2, np.round(rng.uniform(3, 8, _PAIRS) * mean_demand)).astype(int)
    shares = 0.2 + 0.8 * (np.arange(_PAIRS) + rng.random(_PAIRS)) / _PAIRS
    levels = (shares * quantities).astype(int)
    return sorted(set(zip(levels.tolist(), (levels + quantities).tolist(), strict=True)))


def _replays(job: tuple[str, Units, np.random.Generator]) -> list[dict[str, object]]:
    sku, history, rng = job
    rows = []
    for lead_time in _LEAD_TIMES:
        pairs = _drawn_pairs(history.mean(), rng)
        system = System(empirical(history), MinMax(0, 1), lead_time)
        achieved = replayed(system, history, pairs)
        for index, policy in enumerate(policies_of(pairs)):
            rates = {name: achieved[name][index] for name in FILL_RATES}
            rows.append(
                {"sku": sku, "demand_class": demand_class(history)}
                | _estimates(system, policy)
                | rates
            )
    return rows
