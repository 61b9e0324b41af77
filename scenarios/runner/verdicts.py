"""Judge expectations with confidence intervals: pass, fail or undecided."""

import math

import pandas as pd

from ..format.cases import Case
from ..format.loading import usual_word
from ..format.schema import Expectation, ScenarioFile
from .estimates import ENDS, difference, results_table
from .locations import runs_at

_COLUMNS = ["case", "label", "claim", "mean", "low", "high", "verdict"]


def judge(
    scenario: ScenarioFile, cases: list[Case], all_runs: pd.DataFrame, totals: pd.DataFrame
) -> pd.DataFrame:
    """A row per expectation and case. Against another variant, the figures are differences."""
    by_place = {(case.variant, case.place): case for case in cases}
    rows = []
    for claim in scenario.expect:
        runs = runs_at(all_runs, claim.location and usual_word(claim.location))
        results = results_table(cases, runs, scenario.confidence) if claim.location else totals
        rows_of = runs.groupby("case").indices
        rival = claim.below or claim.above
        figures = results[[claim.measure + end for end in ENDS]].to_numpy()
        for case in (case for case in cases if claim.variant in (None, case.variant)):
            if rival is None:
                involved, ends = [case], figures[case.number]
            elif twin := by_place.get((rival, case.place)):
                involved = [case, twin]
                own, other = (runs.iloc[rows_of.get(c.number, [])] for c in involved)
                ends = difference(own, other, claim.measure, scenario.confidence)
            else:  # a constraint has taken the other variant's case out
                involved, ends = [], [math.nan] * 3
            mean, low, high = map(float, ends)
            if all(_is_certain(each, results, claim.measure) for each in involved):
                low = high = mean
            verdict = "fail" if math.isnan(mean) else _verdict(claim, low, high)
            rows.append((case.number, case.label, _text(claim), mean, low, high, verdict))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _is_certain(case: Case, results: pd.DataFrame, measure: str) -> bool:
    """Whether the case lacks an interval because nothing in it is random."""
    fixed = bool(case.systems) and not case.is_random
    return fixed and math.isnan(results.at[case.number, f"{measure}_low"])


def unmet(expectations: pd.DataFrame) -> list[str]:
    """A line for each expectation that does not pass, with the reason."""
    lines = []
    for row in expectations.query("verdict != 'pass'").itertuples():
        got = f"got {row.mean:.5g} ({row.low:.5g} to {row.high:.5g})"
        if math.isnan(row.mean):
            got = "there is no figure: no demand, no whole cycle, or a case that did not run"
        elif math.isnan(row.low):
            got = f"got {row.mean:.5g} from one replication, which has no interval; add some"
        elif row.verdict == "undecided":
            got += ", which is undecided; add replications or periods"
        lines.append(f"{row.label}: {row.claim}, but {got}")
    return lines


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
    terms = claim.model_dump(exclude={"measure", "variant", "location"}, exclude_none=True)
    subject = f"{claim.measure} of {claim.location}" if claim.location else claim.measure
    return " ".join([subject, *(f"{k.replace('_', ' ')} {v}" for k, v in terms.items())])
