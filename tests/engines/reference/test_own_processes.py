import random
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from invsim import (
    Arrivals,
    Costs,
    InputError,
    InvsimWarning,
    Poisson,
    Process,
    Replay,
    Snapshot,
    System,
    analytics,
    read_events,
    read_sales,
    simulate,
    testing,
    write_events,
)
from invsim.policies import BaseStock, MinMax
from tests.helpers import rows_of
from tests.own_parts import Breakage

SAMPLES = Path(__file__).parents[2] / "samples"
pytestmark = pytest.mark.filterwarnings("ignore:The (backlog|shortage) cost", "ignore:No outage")


class Scripted(Process):
    def run(self, env, stock):
        yield env.timeout(1)
        stock.remove(9, cost=12)
        yield stock.next_demand()
        stock.add(1)
        stock.order(3, lead_time=1, cost=6)


SCRIPTED = System(
    Replay([2, 4, 0, 1]),
    BaseStock(5),
    2,
    shortage="backorder",
    costs=Costs(1, 10),
    processes=[Scripted()],
)


def test_acts_come_between_deliveries_and_the_review():
    result = simulate(SCRIPTED, events=True)
    rows = result.events[["time", "event", "quantity", "on_hand", "backlog", "position"]]
    assert rows.to_numpy().tolist()[1:10] == [
        [1, "demand", 2, 3, 0, 3],
        [1, "removal", 3, 0, 0, 0],
        [1, "order", 5, 0, 0, 5],
        [2, "demand", 4, 0, 4, 1],
        [2, "addition", 1, 0, 3, 2],
        [2, "extra_order", 3, 0, 3, 5],
        [3, "demand", 0, 0, 3, 5],
        [3, "delivery", 5, 2, 0, 5],
        [3, "extra_delivery", 3, 5, 0, 5],
    ]
    names = ["added", "removed", "extra_ordered", "process_cost", "cost"]
    assert result.runs.loc[0, names].tolist() == [1, 3, 3, 10 / 4, (3 + 4 + 10 * (4 + 3) + 10) / 4]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_logs_of_format_version_2_are_written_and_stay_readable(suffix, tmp_path):
    result, file = simulate(SCRIPTED, events=True), tmp_path / f"log.{suffix}"
    write_events(result.events, file)
    pd.testing.assert_frame_equal(read_events(file), result.events)
    stored = analytics.measure(read_events(SAMPLES / f"events_v2.{suffix}"))
    assert stored.loc[0, ["removed", "cost"]].tolist() == [3, 87 / 4]
    assert read_sales(file).quantities.iloc[0].tolist() == [2, 4, 0, 1]
    assert "scripted are left out" in analytics.analyze(result.events)["note"][0]
    with pytest.raises(InputError, match="lacks its cost"):
        analytics.measure(result.events.replace({"cost": {4.0: None}}))


class Restless(Process):
    def run(self, env, stock):
        while True:
            yield env.timeout(stock.rng.choice([0, 0.3, 1, 2.5]))
            units, lead_time, act = stock.rng.integers([9, 3, 3])
            if act == 2:
                stock.order(units, lead_time, cost=0.1)
            else:
                (stock.add, stock.remove)[act](units, cost=0.1)


@settings(max_examples=15)
@given(
    testing.systems(
        demand=st.sampled_from([Poisson(3), Arrivals(stats.expon(scale=0.7), 2)]),
        initial_stock=st.sampled_from([None, Snapshot(1, 3, [(4, 6), (2, 1)], time=5)]),
        processes=[Restless(), Restless()],
    ),
    st.sampled_from([0, 7]),
)
def test_the_invariants_hold_and_the_log_gives_the_same_measures(system, warmup):
    result = simulate(system, 30, warmup=warmup, events=True)
    testing.check_events(result.events, system)
    pd.testing.assert_frame_equal(analytics.measure(result.events), result.runs, rtol=1e-9)


def test_a_process_leaves_the_demand_alone_and_has_its_own_chance():
    plain = System(Poisson(3), MinMax(4, 12), 2)
    busy = replace(plain, processes=[Restless()])
    before, after = (simulate(system, 50, replications=2).runs for system in (plain, busy))
    assert before["demand"].equals(after["demand"])
    assert after["added"].nunique() == 2
    for process, has_interval in ((Restless(), True), (Breakage(), False)):
        replayed = replace(plain, demand=Replay([1] * 9), processes=[process])
        low = simulate(replayed, replications=2).summary().loc["demand", "low"]
        assert pd.notna(low) == has_interval


def test_chance_from_outside_the_seed_is_named():
    class Unseeded(Process):
        def run(self, env, stock):
            yield env.timeout(random.random())

    with pytest.warns(InvsimWarning, match="'unseeded' draws from the module random"):
        simulate(replace(SCRIPTED, processes=[Unseeded()]))


def test_an_act_between_periods_follows_the_review_before_it():
    system = System(Replay([0] * 3), BaseStock(5), 9, processes=[Breakage(1.5)])
    events = simulate(system, events=True).events
    assert rows_of(events, "removal", "time") == [[1], [3]]
    assert rows_of(events, "order", "time") == [[2], [3]]


@dataclass
class Does(Process):
    act: object

    def run(self, env, stock):
        while True:
            yield env.timeout(0)
            self.act(stock)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda stock: stock.add(-1), "'does' failed at time 0. units must be at least 0"),
        (lambda stock: stock.order(1, 0.5), "lead_time must be a whole number"),
        (lambda stock: setattr(stock, "on_hand", 9), "AttributeError"),
        (lambda stock: None, "Time stands still"),
    ],
)
def test_a_faulty_process_is_named(act, message, monkeypatch):
    monkeypatch.setattr("invsim.engines.reference.clock._MOST_AT_ONCE", 100)
    with pytest.raises(InputError, match=message):
        simulate(replace(SCRIPTED, processes=[Does(act)]))


def test_a_fault_in_a_process_that_it_started_is_named_too():
    class Parent(Process):
        def run(self, env, stock):
            env.process(env.timeout(1 / delay) for delay in (1, 0))
            yield env.timeout(9)

    with pytest.raises(InputError, match=r"'parent' failed at time 1\. ZeroDivisionError"):
        simulate(replace(SCRIPTED, processes=[Parent()]))
