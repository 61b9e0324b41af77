"""Each case's measures with their intervals, from its replications."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from invsim.model.measures import DENOMINATORS, MEASURES, Estimate, interval, pool, pooled_mean
from invsim.model.system import is_random
from invsim.scenarios.cases import Case

ENDS = ("", "_low", "_high")


def results_table(cases: Sequence[Case], runs: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """A row per case. `runs` is sorted by case."""
    counts = np.bincount(runs["case"], minlength=len(cases))
    varies = np.array([case.system is None or is_random(case.system) for case in cases])
    figures = np.full((len(MEASURES), len(ENDS), len(cases)), np.nan)
    # Cases with as many replications as each other are pooled in one step.
    numbers = runs["case"].to_numpy()
    for (count, random), group in runs.groupby([counts[numbers], varies[numbers]]):
        arrays = {name: group[name].to_numpy().reshape(-1, count) for name in group}
        for figure, name in zip(figures, MEASURES, strict=True):
            figure[:, arrays["case"][:, 0]] = pool(arrays, name, confidence, varies=random)
    names = [name + end for name in MEASURES for end in ENDS]
    table = pd.DataFrame(
        [{"case": c.number, "label": c.label, "variant": c.variant, **c.point} for c in cases]
    )
    return table.assign(
        replications=counts, **dict(zip(names, figures.reshape(len(names), -1), strict=True))
    )


def difference(runs: pd.DataFrame, others: pd.DataFrame, name: str, confidence: float) -> Estimate:
    """One case's measure less another's, on the replications that both have.

    Replications of one number share their demand, so they pair off. For a ratio, each stands in
    by its share in the pooled ratio's error (the delta method).
    """
    shared, terms = min(len(runs), len(others)), []
    for table in (runs[:shared], others[:shared]):
        weights = table[DENOMINATORS[name]] if name in DENOMINATORS else np.ones(shared)
        mean = pooled_mean(table, name)
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = np.asarray((table[name] - mean) * weights) * shared / np.sum(weights)
        terms.append(mean + np.nan_to_num(errors))
    return interval(terms[0] - terms[1], confidence)
