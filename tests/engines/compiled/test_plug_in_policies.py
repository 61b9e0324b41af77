"""Policies as researchers write them, on both engines."""

import math
import tracemalloc
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest

import invsim
from invsim import Discrete, InputError, Poisson, PolicyError, RandomLeadTime, System, simulate
from invsim.policies import MinMax, Policy
from tests.helpers import WORKED_EXAMPLE

SYSTEM = System(Poisson(4), MinMax(8, 20), 3)
LEVEL = 20


def gap(level, state):
    return max(0, level - state.position)


@dataclass(frozen=True)
class Elaborate(Policy):
    levels: tuple
    share: float

    @property
    def top(self):
        return max(self.levels)

    def order(self, state):
        recent = state.recent_demand[-100:].mean() if len(state.recent_demand) else 0.0
        late = 0
        for quantity, placed in zip(state.outstanding, state.placed_at):  # noqa: B905
            late += quantity * (state.time - placed > state.lead_time)
        level = self.levels[state.time % 2] + math.ceil(self.share * recent) + late
        return min(gap(level, state), self.top) + state.total_demand % 2


@dataclass
class Counter(Policy):
    reviews: int = 0

    def order(self, state):
        self.reviews += 1
        return 5 if self.reviews <= 3 else 0


@dataclass(frozen=True)
class Recorder(Policy):
    seen: list = field(default_factory=list)

    def order(self, state):
        self.seen.append(state)
        return len(self.seen) % 2


class UsesScipy(Policy):
    def order(self, state):
        from scipy.stats import poisson

        return int(poisson.ppf(0.5, 4))


@dataclass(frozen=True)
class Faulty(Policy):
    answer: float

    def order(self, state):
        return self.answer * (12 // (7 - state.time)) if state.time >= 6 else 0.0


def test_a_rule_with_lists_helpers_and_properties_compiles_and_agrees():
    lead_time = RandomLeadTime(Discrete({0: 0.2, 2: 0.4, 7: 0.4}), overtaking=True)
    system = System(Poisson(4), Elaborate((9, 12), 1.5), lead_time)
    simpy, compiled = (simulate(system, 400, engine=e).runs for e in ("simpy", "compiled"))
    pd.testing.assert_frame_equal(simpy, compiled, check_exact=True)


def test_the_state_shows_open_orders_and_recent_demand():
    states = []

    class Spy(Policy):
        def order(self, state):
            states.append(state)
            return state.time + 1

    simulate(replace(WORKED_EXAMPLE, policy=Spy(), lead_time=3))
    state = states[4]
    assert (state.outstanding.tolist(), state.placed_at.tolist()) == ([3, 4], [2, 3])
    assert (state.recent_demand.tolist(), state.total_demand) == ([3, 0, 5, 2], 10)
    with pytest.raises(ValueError, match="read-only"):
        state.recent_demand[0] = 1


@pytest.mark.parametrize(
    ("policy", "reason"),
    [(Counter(), "keeps memory"), (Recorder(), "may keep memory"), (UsesScipy(), "imports")],
)
def test_what_cannot_be_compiled_says_why(policy, reason, monkeypatch):
    monkeypatch.setattr("invsim.engines.batch.WORTH_COMPILING", 0)
    result = simulate(replace(SYSTEM, policy=policy), 20)
    assert result.engine == "simpy"
    assert reason in result.engine_reason
    with pytest.raises(InputError, match=reason):
        simulate(replace(SYSTEM, policy=policy), 20, engine="compiled")


def test_memory_does_not_leak_between_replications_or_into_the_policy():
    counter, recorder = Counter(), Recorder()
    runs = simulate(replace(SYSTEM, policy=counter), 20, replications=3).runs
    simulate(replace(SYSTEM, policy=recorder), 20)
    assert (runs["orders"].tolist(), counter.reviews, recorder.seen) == ([3, 3, 3], 0, [])


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (-1.0, "returned -12.0 at time 6"),
        (0.125, "returned 1.5 at time 6"),
        (math.nan, "returned nan at time 6"),
        (1e12, "at time 6"),
        (1.0, "raised ZeroDivisionError .* at time 7"),
    ],
)
def test_a_bad_order_names_the_policy_the_time_and_the_state(engine, answer, message):
    with pytest.raises(PolicyError, match=f"'Faulty' .*{message}, with on_hand=0, on_order="):
        simulate(replace(SYSTEM, policy=Faulty(answer)), 20, engine=engine)


def test_a_changed_global_is_not_frozen_into_the_compiled_policy(monkeypatch):
    class UsesGlobal(Policy):
        def order(self, state):
            return gap(LEVEL, state)

    system = replace(SYSTEM, policy=UsesGlobal())
    assert simulate(system, 50, engine="compiled").runs["orders"][0] > 0
    monkeypatch.setitem(globals(), "LEVEL", 0)
    assert simulate(system, 50, engine="compiled").runs["orders"][0] == 0


def test_auto_compiles_only_when_that_pays():
    class Fresh(Policy):
        def order(self, state):
            return 3 if state.position < 11 else 0

    system = replace(SYSTEM, policy=Fresh())
    assert simulate(system, 100).engine == "simpy"
    assert simulate(system, 20_000, replications=30).engine == "compiled"


def test_the_compiled_engine_keeps_no_array_per_period():
    simulate(SYSTEM, 10, engine="compiled")
    tracemalloc.start()
    simulate(SYSTEM, 4_000_000, engine="compiled")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4_000_000  # under a byte a period


@pytest.mark.parametrize("name", ["log.parquet", "log.csv"])
def test_a_streamed_log_is_the_log(tmp_path, name, monkeypatch):
    monkeypatch.setattr("invsim.engines.reference.recorder.ROWS_PER_CHUNK", 50)
    kept = simulate(SYSTEM, 200, replications=2, warmup=9, events=True)
    assert simulate(SYSTEM, 200, replications=2, warmup=9, events=tmp_path / name).events is None
    stored = invsim.read_events(tmp_path / name)
    assert np.array_equal(stored["position"], kept.events["position"])
    pd.testing.assert_frame_equal(invsim.analytics.measure(stored), kept.runs)
