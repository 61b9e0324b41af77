"""Each case's measures with their intervals, from its replications."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from invsim.model.demand import Floats
from invsim.model.measures import DENOMINATORS, Estimate, interval, pool

from ..format.cases import Case

ENDS = ("", "_low", "_high")


def results_table(cases: Sequence[Case], runs: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """A row per case. `runs` is sorted by case."""
    counts = np.bincount(runs["case"], minlength=len(cases))
    varies = np.array([case.is_random or not case.systems for case in cases])
    measures = [name for name in runs if name not in ("case", "replication", "cycles")]
    figures = np.full((len(measures), len(ENDS), len(cases)), np.nan)
    # Cases with as many replications as each other are pooled in one step.
    numbers = runs["case"].to_numpy()
    for (count, random), group in runs.groupby([counts[numbers], varies[numbers]]):
        arrays = {name: group[name].to_numpy().reshape(-1, count) for name in group}
        for figure, name in zip(figures, measures, strict=True):
            figure[:, arrays["case"][:, 0]] = pool(arrays, name, confidence, varies=random)
    names = [name + end for name in measures for end in ENDS]
    table = pd.DataFrame(
        [{"case": c.number, "label": c.label, "variant": c.variant, **c.point} for c in cases]
    )
    return table.assign(
        replications=counts, **dict(zip(names, figures.reshape(len(names), -1), strict=True))
    )


def difference(runs: pd.DataFrame, others: pd.DataFrame, name: str, confidence: float) -> Estimate:
    """One case's measure less another's, on the replications that both have.

    Replications of one number share their demand, so they pair off. Where shortages are rare,
    each case's own interval reaches further than a t interval, and that reach is added.
    """
    shared = min(len(runs), len(others))
    own, own_down, own_up = _paired_terms(runs[:shared], name, confidence)
    other, other_down, other_up = _paired_terms(others[:shared], name, confidence)
    mean, _, high = interval(own - other, confidence)
    paired = (high - mean) ** 2
    down, up = np.sqrt(paired + own_down + other_up), np.sqrt(paired + own_up + other_down)
    return Estimate(mean, mean - down, mean + up)


def _paired_terms(runs: pd.DataFrame, name: str, confidence: float) -> tuple[Floats, ...]:
    """A term per replication, and the squared reach of `pool` beyond their t interval, each way.

    The terms average to the pooled measure, and vary as its error does (the delta method).
    """
    mean, low, high = pool(runs, name, confidence)
    weights = runs[DENOMINATORS[name]] if name in DENOMINATORS else np.ones(len(runs))
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.asarray((runs[name] - mean) * weights) * len(runs) / np.sum(weights)
    terms = mean + np.nan_to_num(errors)
    plain = (interval(terms, confidence).high - mean) ** 2
    return terms, np.fmax(0, (mean - low) ** 2 - plain), np.fmax(0, (high - mean) ** 2 - plain)
