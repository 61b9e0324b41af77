"""What an event log shows about each item: its demand, lead times and levels, and β0's bias."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from invsim.analytics.initial import initial_curve
from invsim.analytics.log_measures import counted_rows, run_measures
from invsim.errors import InputError
from invsim.model.demand import Units
from invsim.model.distributions import empirical
from invsim.model.events import RunSettings, split_runs
from invsim.model.measures import FILL_RATES, MEASURES, pool
from invsim.model.supply import RandomLeadTime
from invsim.model.system import System
from invsim.policies.min_max import MinMax

_MAX_PERIODS = 50_000_000


@dataclass(frozen=True, eq=False)
class Observed:
    """One SKU's runs. Demand is per period, lost units included, one run after another."""

    sku: str
    settings: RunSettings
    runs: list[pd.DataFrame]
    demand: Units
    lead_times: np.ndarray
    levels: tuple[int, int] | None
    backorders: bool
    notes: list[str]

    @property
    def lead_time(self) -> int | RandomLeadTime | None:
        """The observed lead times in whole periods, or None if no order was delivered."""
        if not len(self.lead_times):
            return None
        periods = np.floor(self.lead_times + 0.5).astype(np.int64)
        return RandomLeadTime(empirical(periods)) if np.ptp(periods) else int(periods[0])


def observe(events: pd.DataFrame) -> list[Observed]:
    grouped = defaultdict(list)
    for sku, _, settings, run in split_runs(events):
        grouped[str(sku)].append((settings, run))
    return [_observed(sku, runs) for sku, runs in grouped.items()]


def _observed(sku: str, pairs: list[tuple[RunSettings, pd.DataFrame]]) -> Observed:
    settings, runs = pairs[0][0], [run for _, run in pairs]
    if any(other != settings for other, _ in pairs):
        raise InputError(f"The runs of SKU {sku!r} differ in settings. Give each its own sku.")
    rows = pd.concat(runs)
    levels, notes = _levels(rows, settings)
    if rows["lost"].isna().any():
        notes.append("the log cannot show lost demand, so sales stand in for demand")
    if settings.continuous:
        notes.append("transactions are summed per period, and lead times rounded to periods")
    return Observed(
        sku,
        settings,
        runs,
        np.concatenate([_demand_per_period(run, settings) for run in runs]),
        np.concatenate([_lead_times(run) for run in runs]),
        levels,
        backorders=bool((rows["backlog"] > 0).any() and not (rows["lost"] > 0).any()),
        notes=notes,
    )


def _demand_per_period(run: pd.DataFrame, settings: RunSettings) -> Units:
    rows = run[(run["event"] == "demand").to_numpy() & counted_rows(run, settings)]
    periods = int(np.ceil(run["time"].iloc[-1] - settings.warmup))
    if periods > _MAX_PERIODS:
        raise InputError(
            f"A run spans {periods:,} periods, over {_MAX_PERIODS:,}. Check its times."
        )
    elapsed = rows["time"].to_numpy(float) - settings.warmup
    index = np.floor(elapsed) if settings.continuous else np.ceil(elapsed) - 1
    index = index.clip(0, max(periods - 1, 0)).astype(np.int64)
    return np.bincount(index, rows["quantity"].to_numpy(float), periods).astype(np.int64)


def _lead_times(run: pd.DataFrame) -> np.ndarray:
    paired = run[run["order_id"] > 0]
    placed = paired[paired["event"] == "order"].groupby("order_id")["time"].first()
    arrived = paired[paired["event"] == "delivery"].groupby("order_id")["time"].last()
    return np.asarray((arrived - placed).dropna(), float)


def _levels(rows: pd.DataFrame, settings: RunSettings) -> tuple[tuple[int, int] | None, list[str]]:
    if settings.reorder_point is not None and settings.order_up_to is not None:
        return (settings.reorder_point, settings.order_up_to), []
    orders = rows[rows["event"] == "order"].dropna(subset="position")
    if len(orders):
        low, high = (orders["position"] - orders["quantity"]).max(), orders["position"].median()
        if low < int(high):
            note = "s is taken as the highest position at an order, S as the median after one"
            return (int(low), int(high)), [note]
    return None, ["the log shows no (s, S) levels"]


def analyze(events: pd.DataFrame) -> pd.DataFrame:
    """A row per SKU: its mean measures, β0 for the demand in the log, and the bias of β0.

    A bias is β0 less the achieved fill rate, so a positive one is a promise not kept. Levels
    are in units and ``lead_time``, the observed mean, in periods.

    Examples
    --------
    >>> from invsim import NegativeBinomial, simulate
    >>> system = System(NegativeBinomial(2, 0.5), MinMax(6, 20), lead_time=2)
    >>> table = analyze(simulate(system, 20_000, events=True).events)
    >>> table[["initial_fill_rate", "fill_rate"]].round(2).values.tolist()
    [[0.97, 0.93]]
    """
    return pd.DataFrame([_analysis(item) for item in observe(events)])


def _analysis(item: Observed) -> dict[str, object]:
    runs = [run_measures(run, item.settings) for run in item.runs]
    measures = {name: [run[name] for run in runs] for name in runs[0]}
    ends = {name: pool(measures, name) for name in MEASURES}
    means = {name: float(mean) for name, (mean, _, _) in ends.items()}
    initial, notes = np.nan, item.notes
    if item.lead_time is None:
        notes = [*notes, "no order was delivered, so the lead time is unknown"]
    elif item.levels and item.levels[0] < item.levels[1] and len(item.demand):
        system = System(empirical(item.demand), MinMax(0, 1), item.lead_time)
        initial = initial_curve(system, [item.levels[0]], item.levels[1])[0]
    reorder_point, order_up_to = item.levels or (None, None)
    return {
        "sku": item.sku,
        "reorder_point": reorder_point,
        "order_up_to": order_up_to,
        "lead_time": item.lead_times.mean() if len(item.lead_times) else np.nan,
        "initial_fill_rate": initial,
        **{f"{name}_bias": initial - means[name] for name in FILL_RATES},
        **means,
        "fill_rate_low": float(ends["fill_rate"][1]),
        "fill_rate_high": float(ends["fill_rate"][2]),
        "replications": len(runs),
        "note": "; ".join(notes),
    }
