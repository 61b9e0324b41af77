"""The paper's study: how wrong β0 is, and how well the correctors mend it."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from invsim.analytics.correctors.contract import Corrector, root_mean_square
from invsim.analytics.correctors.fitting import KINDS, fit_cases
from invsim.analytics.theory.textbook import MIN_MAX
from invsim.errors import InputError, whole
from invsim.io.writing import write_table
from invsim.model.display import Tabular
from invsim.model.history import SalesHistory
from invsim.model.measures import FILL_RATES

from .study_cases import PAPER_GRID, grid_cases, sales_cases, subject_of

ESTIMATORS = ("initial", "sdp", "lr", "exact")
_UNUSUAL = {"pack_size": 1, "backorders": 0}  # shown only where a case has another value
FILES = ("cases.csv", "errors.csv", *(f"{m}_{rate}.json" for m in KINDS for rate in FILL_RATES))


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
        Only (s, S) has the estimator ``exact``.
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
    scenario: str | PathLike[str] = PAPER_GRID,
    policy: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Study:
    """Run the experiment on a `scenario`'s grid, or the case study on a `sales` history.

    Cases with both fill rates above 0.5 are split 70/30 at random; in a case study by SKU, so
    that none is in both parts. LR is cubic in the experiment and quadratic in a case study.

    Parameters
    ----------
    policy
        ``"sS"``, ``"sQ"``, ``"RS"``, ``"RsS"``, or the name of a plug-in with a method
        ``initial_fill_rate``. Each has a grid of its own. By default the `scenario`'s policy.

    Examples
    --------
    >>> study().summary().loc["fill_rate", "rmse"].idxmax()
    'initial'
    """
    rng = np.random.default_rng(whole("seed", seed))
    subject = None if policy is None else subject_of(policy)
    if sales is None:
        cases = grid_cases(scenario, subject, seed, workers, progress)
    else:
        cases = sales_cases(sales, scenario, subject, rng, workers, progress)
    unit, degree = ("case", "cubic") if sales is None else ("sku", "quadratic")
    kept = (cases[list(FILL_RATES)] > 0.5).all(axis=1)
    if cases["policy"][0] != MIN_MAX:  # near a β0 of 0, as (R, S) can have, α has no bound
        kept &= cases["initial_fill_rate"] > 0.5
    units = rng.permutation(np.array(sorted(set(cases.loc[kept, unit]))))
    if len(units) < 2:
        raise InputError(f"A study needs at least 2 {unit}s with fill rates above 0.5. Add some.")
    training = cases[unit].isin(units[: min(round(0.7 * len(units)), len(units) - 1)])
    cases["part"] = np.where(kept, np.where(training, "train", "test"), "dropped")
    correctors = {}
    taught = cases[kept & training]
    cases = cases.drop(columns=[name for name in _UNUSUAL if cases[name].eq(_UNUSUAL[name]).all()])
    for measure in FILL_RATES:
        for method in KINDS:
            fit = fit_cases(taught, method, measure, degree)
            cases[f"{method}_{measure}"] = fit._estimate(cases["initial_fill_rate"].to_numpy())
            correctors[method, measure] = fit
    test, rows = cases[cases["part"] == "test"], []
    for measure in FILL_RATES:
        for estimator in (e for e in ESTIMATORS if estimate_column(e, measure) in cases):
            misses = (test[estimate_column(estimator, measure)] - test[measure]).dropna()
            rows.append((measure, estimator, misses.mean(), root_mean_square(misses)))
    errors = pd.DataFrame(rows, columns=["measure", "estimator", "mean_error", "rmse"])
    return Study(cases, errors, correctors)


def estimate_column(estimator: str, measure: str) -> str:
    return "initial_fill_rate" if estimator == "initial" else f"{estimator}_{measure}"
