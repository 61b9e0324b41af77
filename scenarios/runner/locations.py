"""A network's runs in a scenario: a row per replication for the total and for each location."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from invsim.engines.network_runs import plan_network_runs, refuse_compiled, run_network
from invsim.model.network import TOTAL, Network
from invsim.model.network_measures import OF_THE_WHOLE, total_measures

from ..format.cases import Case
from ..format.schema import ScenarioFile
from .estimates import results_table


def network_rows(
    scenario: ScenarioFile, network: Network, case: int, replications: range
) -> pd.DataFrame:
    refuse_compiled(scenario.engine)
    runs = plan_network_runs(
        network, scenario.periods, scenario.warmup, scenario.seed, replications
    )
    measures, names = run_network(network, runs), [TOTAL, *network.locations]
    totals, unknown = total_measures(measures), np.full(len(runs), np.nan)
    del measures["cost_per_unit_short"]
    keys = {"replication": np.repeat(replications, len(names)), "location": names * len(runs)}
    values = {n: np.column_stack([totals.get(n, unknown), v]).ravel() for n, v in measures.items()}
    return pd.DataFrame({"case": case, **keys, **values})


def runs_at(runs: pd.DataFrame, location: str | None) -> pd.DataFrame:
    """The rows of one location or, by default, of the whole. A single system's are as they are."""
    if "location" not in runs:
        return runs
    rows = runs[runs["location"] == (location or TOTAL)].drop(columns="location")
    if location not in (None, TOTAL):
        return rows.reset_index(drop=True)
    kept = ["case", "replication", *(name for name in OF_THE_WHOLE if name in rows)]
    return rows[kept].reset_index(drop=True)


def locations_table(cases: Sequence[Case], runs: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """A row per case and location, as `results_table` has one per case."""
    rows = runs[runs["location"] != TOTAL]
    pairs = rows[["case", "location"]].drop_duplicates(ignore_index=True)
    each = [replace(cases[case], number=number) for number, case in enumerate(pairs["case"])]
    numbers = rows.groupby(["case", "location"], sort=False).ngroup()
    rows = rows.assign(case=numbers).drop(columns="location").sort_values("case", kind="stable")
    table = results_table(each, rows, confidence).assign(case=pairs["case"])
    table.insert(2, "location", pairs["location"])
    return table
