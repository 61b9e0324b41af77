"""Stock that perishes, on both engines."""

from dataclasses import dataclass, replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invsim
from invsim import (
    Arrivals,
    Costs,
    Discrete,
    InputError,
    Poisson,
    Replay,
    ShelfLife,
    Snapshot,
    Stepper,
    Supplier,
    System,
    Transactions,
    simulate,
)
from invsim.analytics import measure
from invsim.engines.batch import plan_runs, run_policies
from invsim.policies import BaseStock, ConstantOrder, MinMax, Policy, State
from invsim.testing import check_events, systems
from tests.own_parts import Breakage

COSTS = Costs(holding=1, shortage=5, unit=3, waste=7)
LIVES = st.builds(ShelfLife, st.integers(1, 6), st.sampled_from(["fifo", "lifo"]))


def waste_in(log):
    return log.loc[log["event"] == "waste", ["time", "quantity"]].to_numpy().tolist()


# By hand: 4 units at the start and 3 more after each period, which keep for 2 periods.
@pytest.mark.parametrize(
    ("issue", "waste", "held", "lost", "ages"),
    [
        ("fifo", [[2, 1], [3, 3]], 3 + 3 + 3 + 0, 1, [[4, 0], [3, 3], [3, 3], [3, 3], [3, 0]]),
        ("lifo", [[2, 3], [3, 1]], 3 + 1 + 3 + 0, 1, [[4, 0], [3, 3], [3, 1], [3, 3], [3, 0]]),
    ],
)
def test_a_trace_by_hand(issue, waste, held, lost, ages):
    life = ShelfLife(2, issue)
    system = System(
        Replay([1, 2, 0, 7]), ConstantOrder(3), 1, initial_stock=4, shelf_life=life, costs=COSTS
    )
    result = simulate(system, events=True)
    run = result.runs.iloc[0]
    assert waste_in(result.events) == waste
    assert (run["wasted"], run["waste_cost"]) == (4, 7)
    assert (run["mean_on_hand"], run["lost"]) == (held / 4, lost)
    assert run["cost"] == (held + 5 * lost + 3 * 15 + 7 * 4) / 4
    stepper, seen, cost = Stepper(system), [], 0
    while not stepper.finished:
        seen.append(stepper.state.stock_by_age.tolist())
        cost += stepper.step()
    assert (seen, cost) == (ages, 4 * run["cost"])


def test_in_continuous_time_waste_follows_customers_and_calls_a_review():
    demand = Transactions([0.5, 1.5, 2.5], [1, 1, 1])
    result = simulate(System(demand, BaseStock(3), 0.25, shelf_life=ShelfLife(1.5)), 3, events=True)
    log = result.events
    # The unit bought at 0.5 would expire at 2.25, and the two of 1.5 at 3.25.
    assert waste_in(log) == [[1.5, 1], [2.25, 1]]
    orders = log.loc[log["event"] == "order", ["time", "quantity"]].to_numpy().tolist()
    assert orders == [[0.5, 1], [1.5, 2], [2.25, 1], [2.5, 1]]
    assert result.runs["mean_on_hand"][0] * 3 == 3 * 3 - 0.25 * (1 + 2 + 1 + 1)


@settings(max_examples=40)
@given(
    systems(shelf_life=LIVES, costs=COSTS, processes=st.sampled_from([(), [Breakage()]]))
    | st.builds(
        System,
        st.sampled_from([Arrivals(0.7, Poisson(2)), Arrivals(Poisson(1))]),
        st.just(MinMax(3, 9)),
        st.sampled_from([0, 0.1, 1.3]),
        shortage=st.sampled_from(["lost", "backorder"]),
        shelf_life=LIVES | st.builds(ShelfLife, st.sampled_from([0.1, 1.4])),
    ),
    st.sampled_from([0, 7]),
)
@pytest.mark.filterwarnings("ignore::invsim.InvsimWarning")
def test_a_log_keeps_the_invariants_and_gives_the_measures(system, warmup):
    result = simulate(system, 40, warmup=warmup, events=True)
    check_events(result.events, system)
    pd.testing.assert_frame_equal(measure(result.events), result.runs)


def test_the_invariants_notice_another_life_or_issue():
    system = System(Poisson(2), BaseStock(9), 1, shelf_life=ShelfLife(3))
    log = simulate(system, 60, events=True).events
    for ours, other in [('"periods": 3', '"periods": 2'), ('s": 3', 's": 4'), ("fifo", "lifo")]:
        edited = log.assign(settings=log["settings"].str.replace(ours, other))
        with pytest.raises(AssertionError, match="stock_expires_on_time"):
            check_events(edited, system)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_log_with_waste_is_saved_and_read_whole(tmp_path, suffix):
    system = System(Poisson(2), BaseStock(9), 1, shelf_life=ShelfLife(2, "lifo"), costs=COSTS)
    result = simulate(system, 30, events=True)
    invsim.write_events(result.events, path := tmp_path / f"log{suffix}")
    assert result.runs["wasted"][0] > 0
    pd.testing.assert_frame_equal(measure(invsim.read_events(path)), result.runs)


@dataclass(frozen=True)
class Discounting(Policy):
    order_up_to: int

    def order(self, state):
        by_age = state.stock_by_age
        return max(0, self.order_up_to - state.position + by_age[-1] - by_age[0] // 2)


@pytest.mark.parametrize(
    ("issue", "policies", "terms"),
    [
        ("fifo", [MinMax(s, 14) for s in range(4, 12)], {}),
        ("lifo", [MinMax(s, 14) for s in range(4, 12)], {}),
        ("fifo", [Discounting(9)], {"shortage": "backorder", "lead_time": Discrete([0.5, 0.5])}),
        ("lifo", [Discounting(9)], {"review_period": 2, "supplier": Supplier(min_order=4)}),
    ],
)
def test_the_engines_agree(issue, policies, terms):
    for periods in (1, 3, 8):
        system = System(Poisson(2), policies[0], 2, shelf_life=ShelfLife(periods, issue))
        system = replace(system, costs=COSTS, **terms)
        runs = plan_runs(system, 300, 11 * (periods > 1), 0, range(2))
        ours, simpy = (run_policies(system, policies, runs, e) for e in ("compiled", "simpy"))
        assert simpy.measures["wasted"].any()
        for name, values in simpy.measures.items():
            assert pd.DataFrame(values).equals(pd.DataFrame(ours.measures[name])), name


@pytest.mark.parametrize(
    ("demand", "engine"),
    [(Poisson(2), "compiled"), (Poisson(2), "simpy"), (Arrivals(Poisson(1)), "simpy")],
)
@pytest.mark.parametrize("life", [ShelfLife(60), ShelfLife(10**9, "lifo")])
def test_a_very_long_life_changes_nothing(demand, engine, life):
    system = System(demand, MinMax(4, 14), 2, costs=Costs(1, 5, 2))
    runs = plan_runs(system, 400, 10, 3, range(2))
    keeps = run_policies(system, [system.policy], runs, "simpy").measures
    ages = run_policies(replace(system, shelf_life=life), [system.policy] * 4, runs, engine)
    assert not ages.measures["wasted"].any()
    assert all((ages.measures[name] == values).all() for name, values in keeps.items())


def test_a_run_goes_on_from_a_snapshot_with_its_ages():
    demand = [1, 0, 2, 0, 0, 3, 1, 0, 0, 2, 0, 0]
    system = System(Replay(demand), BaseStock(6), 1, shelf_life=ShelfLife(3))
    first = simulate(system, 6, events=True)
    rest = simulate(
        replace(system, demand=Replay(demand[6:]), initial_stock=first.end()), events=True
    )
    assert len(first.end().lots) > 1
    whole = waste_in(simulate(system, events=True).events)
    assert waste_in(first.events) + waste_in(rest.events) == whole


def test_a_state_still_has_ten_fields():
    state = State(*range(10))
    assert len(state) == 10
    assert not state.stock_by_age.size
    assert state._replace(recent_sales=[1], stock_by_age=[2, 1]).stock_by_age.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (lambda: {"shelf_life": ShelfLife(0)}, "shelf life must be at least"),
        (lambda: {"shelf_life": ShelfLife(2.5)}, "whole number"),
        (lambda: {"shelf_life": ShelfLife(2, "fefo")}, "fifo"),
        (lambda: {"initial_stock": Snapshot(3, lots=[(2, 0)])}, "add up to the 3"),
        (lambda: {"initial_stock": Snapshot(3, lots=[(3, -2)]), "shelf_life": 2}, "past its"),
    ],
)
def test_bad_input(fields, words):
    with pytest.raises(InputError, match=words):
        System(Poisson(2), BaseStock(3), 1, **fields())


def test_a_waste_cost_without_a_shelf_life_is_said_to_be_idle():
    with pytest.warns(invsim.InvsimWarning, match="waste cost is not charged"):
        simulate(System(Poisson(2), BaseStock(3), 1, costs=COSTS), 5)
