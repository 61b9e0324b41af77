"""Judge expectations with confidence intervals: pass, fail or undecided."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from invsim.model.measures import interval
from invsim.model.system import is_random
from invsim.scenarios.cases import Case
from invsim.scenarios.schema import Expectation, ScenarioFile

_COLUMNS = ["case", "label", "claim", "mean", "low", "high", "verdict"]


def judge(scenario: ScenarioFile, cases: list[Case], runs: pd.DataFrame) -> pd.DataFrame:
    """A row per expectation and case. Against another variant, the figures are differences."""
    rows = [row for claim in scenario.expect for row in _rows(claim, scenario, cases, runs)]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows(
    claim: Expectation, scenario: ScenarioFile, cases: list[Case], runs: pd.DataFrame
) -> Iterator[tuple[Any, ...]]:
    samples = {case: group.to_numpy() for case, group in runs.groupby("case")[claim.measure]}
    rival = claim.below or claim.above
    twins = {str(case.point): case for case in cases if case.variant == rival}
    for case in cases:
        if claim.variant not in (None, case.variant):
            continue
        values, twin = samples.get(case.number, []), twins.get(str(case.point))
        if rival:  # replications of one number share their demand, so they pair off
            others = samples.get(twin.number, []) if twin else []
            values = [a - b for a, b in zip(values, others, strict=False)]
        mean, low, high = map(float, interval(values, scenario.confidence))
        if len(values) == 1 and all(_is_certain(c) for c in (case, twin) if c):
            low = high = mean
        yield case.number, case.label, _text(claim), mean, low, high, _verdict(claim, low, high)


def _is_certain(case: Case) -> bool:
    return case.system is not None and not is_random(case.system)


def _verdict(claim: Expectation, low: float, high: float) -> str:
    if claim.below:
        holds, fails = high < 0, low >= 0
    elif claim.above:
        holds, fails = low > 0, high <= 0
    else:
        floor = -math.inf if claim.at_least is None else claim.at_least
        ceiling = math.inf if claim.at_most is None else claim.at_most
        if claim.near is not None and claim.within is not None:
            floor, ceiling = claim.near - claim.within, claim.near + claim.within
        floor, ceiling = floor - 1e-12, ceiling + 1e-12
        holds, fails = floor <= low and high <= ceiling, high < floor or low > ceiling
    return "pass" if holds else "fail" if fails else "undecided"


def _text(claim: Expectation) -> str:
    terms = claim.model_dump(exclude={"measure", "variant"}, exclude_none=True)
    return " ".join([claim.measure, *(f"{k.replace('_', ' ')} {v}" for k, v in terms.items())])
