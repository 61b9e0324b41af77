"""The cases of a study, from a grid or from sales: a row each, with β0 and what was achieved."""

import inspect
import itertools
import json
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from invsim.analytics.correctors.contract import settings_of
from invsim.analytics.forecasting.demand_fit import demand_class
from invsim.analytics.parallel.runner import Runner
from invsim.analytics.theory import initial
from invsim.analytics.theory.exact_measures import exact_or_none
from invsim.analytics.theory.textbook import (
    BASE_STOCK,
    CURVES,
    FIXED_QUANTITY,
    MIN_MAX,
    PERIODIC_MIN_MAX,
)
from invsim.engines.batch import compiles, plan_runs, run_policies
from invsim.errors import InputError, warn
from invsim.model.demand import Units
from invsim.model.distributions import empirical
from invsim.model.history import SalesHistory
from invsim.model.measures import FILL_RATES
from invsim.model.patterns import Replay
from invsim.model.system import System, level_of
from invsim.policies import BaseStock, FixedQuantity, MinMax, Policy
from invsim.policies.registry import build_policy, get_policy, name_of, parameters_of

from .format.cases import Case
from .format.loading import load_scenario
from .runner.running import FilePath, cases_of, run

PAPER_GRID = "paper_grid"
_MIN_PERIODS = 12
_LEAD_TIMES, _REVIEW_PERIODS, _PAIRS = (1, 2, 4), (2, 3, 4), 4
Row = dict[str, object]


class Subject(NamedTuple):
    """The policy under study. It is tried at the levels of the textbook rule that it is `like`."""

    family: str
    kind: type[Policy]
    like: str | None


class _Rule(NamedTuple):
    kind: type[Policy]
    grid: str


_RULES = {
    MIN_MAX: _Rule(MinMax, PAPER_GRID),
    FIXED_QUANTITY: _Rule(FixedQuantity, "grid_fixed_quantity"),
    BASE_STOCK: _Rule(BaseStock, "grid_base_stock"),
    PERIODIC_MIN_MAX: _Rule(MinMax, "grid_periodic_min_max"),
}


def subject_of(name: str) -> Subject:
    if not isinstance(name, str):
        raise InputError(f"policy must be a name, such as 'sQ' or a plug-in's, not {name!r}.")
    family = initial.family_named(name)
    if family in _RULES:
        return Subject(family, _RULES[family].kind, family)
    try:
        kind = get_policy(name)
    except InputError as error:
        raise InputError(f"{error} A study also takes RS and RsS.") from None
    if not initial.has_estimate(kind):
        raise InputError(f"Policy {name!r} brings no estimate to study. {initial.NO_ESTIMATE}")
    known = inspect.signature(kind).parameters
    needed = {name for name, parameter in known.items() if parameter.default is parameter.empty}
    fitting = (like for like in _RULES if needed <= _level_names(like) <= set(known))
    return Subject(family, kind, next(fitting, None))


def _level_names(like: str) -> set[str]:
    return set(inspect.signature(_RULES[like].kind).parameters)


def _like(subject: Subject) -> str:
    if subject.like is None:
        raise InputError(
            f"The values to try for the policy {subject.family!r} are unknown. Give a scenario "
            "(--scenario) with a grid of them; invsim scenarios grid_base_stock prints an example."
        )
    return subject.like


def grid_cases(
    scenario: FilePath, subject: Subject | None, seed: int, workers: int | None, progress: bool
) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        if subject and scenario == PAPER_GRID:
            scenario = _bundled_grid(subject, Path(folder))
        plan = load_scenario(scenario)
        cases = cases_of(plan, scenario)
        family, systems = _checked(scenario, cases, subject)
        rows = [
            {
                "case": case.number,
                **{
                    k.removeprefix("demand."): v
                    for k, v in case.point.items()
                    if k.startswith("demand")
                },
                "demand_class": demand_class(getattr(system.demand, "quantities", system.demand)),
                **_estimates(family, system),
            }
            for case, system in zip(cases, systems, strict=True)
        ]
        if plan.seed not in (0, seed):
            warn(
                f"The study's seed, {seed}, overrules the scenario's {plan.seed}. "
                "Give seed (--seed)."
            )
        if plan.expect:
            warn(
                f"A study does not judge the expectations of {scenario}. "
                "Run invsim simulate for that."
            )
        if not compiles(systems[0]) and len(cases) * plan.replications * (plan.periods or 0) > 1e8:
            warn("This grid runs on SimPy, and may take an hour. Give a smaller scenario.")
        results = run(scenario, seed=seed, workers=workers, progress=progress).results
    for case in results.query("error != ''").itertuples():
        raise InputError(f"Case {case.label} failed. {case.error}")
    return pd.DataFrame(rows).join(results[list(FILL_RATES)])


def _bundled_grid(subject: Subject, folder: Path) -> FilePath:
    """A textbook rule's grid, or a copy of it with a plug-in in the rule's place."""
    grid = _RULES[_like(subject)].grid
    if subject.family in _RULES:
        return grid
    table, file = load_scenario(grid).model_dump(exclude_none=True), folder / f"{grid}.json"
    table["system"]["policy"] = {"name": name_of(subject.kind)}
    file.write_text(json.dumps(table), "utf-8")
    return file


def _checked(
    scenario: FilePath, cases: Sequence[Case], subject: Subject | None
) -> tuple[str, list[System]]:
    """The one family of all cases, and their systems."""
    systems = [case.system for case in cases if case.system]
    found = {initial.family_of(system) for system in systems}
    if PERIODIC_MIN_MAX in (*found, subject and subject.family):  # R may be 1 in some cases
        found = {PERIODIC_MIN_MAX if family == MIN_MAX else family for family in found}
    family = subject.family if subject else min(found)
    if found != {family}:
        raise InputError(
            f"{scenario} has cases of {' and '.join(sorted(found - {family}))}, but a study is of "
            f"one policy, here {family}. Keep to one."
        )
    if not initial.has_estimate(type(systems[0].policy)):
        raise InputError(f"{scenario}: {family} brings no estimate. {initial.NO_ESTIMATE}")
    for case in cases:
        failures = initial.departures_as(family, case.system) if case.system else [case.error]
        if failures:
            raise InputError(
                f"{scenario}: case {case.label} is outside the study's assumptions: "
                f"{'; '.join(failures).rstrip('.')}. Add a constraint."
            )
    return family, systems


def _estimates(family: str, system: System) -> Row:
    policy, settings = system.policy, settings_of(system)
    row: Row = {name: level_of(policy, name) for name in ("reorder_point", "order_up_to")}
    if family != MIN_MAX:
        row = parameters_of(policy)
    row |= {
        "lead_time": system.lead_time if family in CURVES else settings["lead_time"],
        "review_period": system.review_period or 1,
        "initial_fill_rate": initial.estimate_as(family, system),
    }
    if family == MIN_MAX and isinstance(policy, MinMax):
        exact = exact_or_none(system, policy, "cycle_fill_rate") or {}
        row |= {f"exact_{name}": exact.get(name, np.nan) for name in FILL_RATES}
    return row | {name: settings[name] for name in ("pack_size", "backorders")} | {"policy": family}


def sales_cases(
    sales: SalesHistory,
    scenario: FilePath,
    subject: Subject | None,
    rng: np.random.Generator,
    workers: int | None,
    progress: bool,
) -> pd.DataFrame:
    subject, given = subject or subject_of(MIN_MAX), []
    if scenario != PAPER_GRID and subject.family not in CURVES:
        systems = _checked(scenario, cases_of(load_scenario(scenario), scenario), subject)[1]
        given = list({repr(replace(s, demand=Replay([0]))): s for s in systems}.values())
    elif scenario != PAPER_GRID:
        warn(f"The scenario {scenario} has no effect: a case study replays the sales.")
    if not isinstance(sales, SalesHistory):
        raise InputError("sales must be a SalesHistory. Read it with invsim.read_sales.")
    # Sorted, so that the order of the file cannot change which numbers a SKU draws.
    histories = {str(sku): sales.demand(sku) for sku in sorted(sales.quantities.index, key=str)}
    usable = [(sku, d) for sku, d in histories.items() if len(d) >= _MIN_PERIODS and d.any()]
    if len(usable) < 2:
        raise InputError(f"A case study needs 2 or more SKUs with sales in {_MIN_PERIODS} periods.")
    if left_out := len(histories) - len(usable):
        warn(f"SKUs left out, with no sales or under {_MIN_PERIODS} known periods: {left_out:,}.")
    jobs = [
        _Job(sku, history, subject, given, own)
        for (sku, history), own in zip(usable, rng.spawn(len(usable)), strict=True)
    ]
    # Another process would not know a plug-in.
    cores = workers if subject.family in CURVES else 1
    rows = Runner(cores).map(_replays, jobs, "Replaying" if progress else None)
    return pd.DataFrame(itertools.chain.from_iterable(rows))


class _Job(NamedTuple):
    """One SKU's replays: in the `given` systems, or else at levels drawn for its demand."""

    sku: str
    history: Units
    subject: Subject
    given: list[System]
    rng: np.random.Generator


def _replays(job: _Job) -> list[Row]:
    demand, rows = empirical(job.history), []
    sku = {"sku": job.sku, "demand_class": demand_class(job.history)}
    worlds = defaultdict(list)
    for system in job.given or _drawn_systems(job):
        worlds[repr(replace(system, demand=Replay([0]), policy=BaseStock(0)))].append(system)
    for systems in worlds.values():
        past = replace(systems[0], demand=Replay(job.history))
        runs = plan_runs(past, None, 0, 0, [0])
        achieved = run_policies(past, [system.policy for system in systems], runs).measures
        for index, system in enumerate(systems):
            estimates = _estimates(job.subject.family, replace(system, demand=demand))
            rows.append(sku | estimates | {name: achieved[name][index, 0] for name in FILL_RATES})
    return rows


def _drawn_systems(job: _Job) -> Iterator[System]:
    like, demand = _like(job.subject), empirical(job.history)
    periodic = like in (BASE_STOCK, PERIODIC_MIN_MAX)
    for lead_time, every in itertools.product(_LEAD_TIMES, _REVIEW_PERIODS if periodic else [None]):
        mean = job.history.mean()
        if like == BASE_STOCK:
            pairs = _drawn_tops(mean * (lead_time + (every or 1)), job.rng)
        else:
            pairs = _drawn_pairs(mean, job.rng)
        for level, top in pairs:
            values = {"reorder_point": level, "order_up_to": top, "quantity": top - level}
            policy = build_policy(job.subject.kind, {n: values[n] for n in _level_names(like)})
            yield System(demand, policy, lead_time, review_period=every)


def _drawn_pairs(mean_demand: float, rng: np.random.Generator) -> list[tuple[int, int]]:
    """S - s of 3 to 8 periods of demand, and s below it; drawn, so that β0 takes many values."""
    quantities = np.maximum(2, np.round(rng.uniform(3, 8, _PAIRS) * mean_demand)).astype(int)
    shares = 0.2 + 0.8 * (np.arange(_PAIRS) + rng.random(_PAIRS)) / _PAIRS
    levels = (shares * quantities).astype(int)
    return sorted(set(zip(levels.tolist(), (levels + quantities).tolist(), strict=True)))


def _drawn_tops(covered: float, rng: np.random.Generator) -> list[tuple[int, int]]:
    """S of 0.8 to 2 times the mean demand that it must cover."""
    shares = 0.8 + 1.2 * (np.arange(_PAIRS) + rng.random(_PAIRS)) / _PAIRS
    return [(top - 1, top) for top in np.unique(np.ceil(shares * covered).astype(int)).tolist()]
