"""Networks against hand calculations, a plain loop, the single system, and others' figures."""

from collections import defaultdict, deque
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from invsim import (
    Allocation,
    Arrivals,
    Costs,
    InputError,
    Location,
    Network,
    Poisson,
    PolicyError,
    Process,
    RandomLeadTime,
    Replay,
    Snapshot,
    Supplier,
    System,
    Transactions,
    analytics,
    simulate,
)
from invsim.model.measures import mean_and_error
from invsim.policies import BaseStock, EchelonBaseStock, MinMax, Policy
from invsim.testing import check_events, histories, networks, systems
from tests.benchmarks import peers
from tests.networks import SHANG_SONG, exact_cost, four_stages, from_table, net_stock
from tests.own_parts import Breakage, ReadyRate

pytestmark = pytest.mark.filterwarnings("ignore::invsim.InvsimWarning")
QUICK = settings(max_examples=12, deadline=None, derandomize=True)


class Returns(Process):
    def run(self, env, stock):
        while True:
            yield env.timeout(1.5)
            stock.add(2, cost=1)
            stock.order(1, lead_time=1)


CONTINUOUS = {
    "demand": st.sampled_from([Arrivals(0.5, 2), Arrivals(stats.expon(scale=0.7), Poisson(3))]),
    "lead_time": st.sampled_from([0, 0.5, 1.3, RandomLeadTime(stats.uniform(0, 3), True)]),
    "review_period": st.sampled_from([None, None, 0.7]),
}
EXTRAS = {
    "processes": st.sampled_from([(), [Breakage()], [Returns()]]),
    "shelf_life": st.sampled_from([None, 3]),
    "initial_stock": st.sampled_from([None, 0, Snapshot(3, open_orders=[(4, 2)])]),
    "hide_lost_demand": st.booleans(),
}


def shop(demand, level=6, lead_time=1, **more):
    return Location(BaseStock(level), lead_time, supplied_by="depot", demand=demand, **more)


def shipments(network):
    log = simulate(network, events=True).events.query("event == 'notice'")
    return log[["time", "location", "quantity"]].to_numpy().tolist()


def test_a_chain_by_hand():
    """The depot ships 3, then 1 of 2, and the last unit when its own order arrives at 4."""
    own = shop(Replay([3, 2, 4, 4, 0]), 5, costs=Costs(holding=2, shortage=7))
    network = Network({"depot": Location(BaseStock(4), 3, costs=Costs(holding=1)), "shop": own})
    assert shipments(network) == [
        [time, "shop", units] for time, units in [(1, 3), (2, 1), (4, 1), (4, 2), (5, 1), (5, 1)]
    ]
    table = simulate(network).by_location()
    assert table["demand"].tolist() == [3 + 2 + 3 + 1, 13, 13]
    assert table["fill_rate"].tolist() == pytest.approx([4 / 9, 9 / 13, 9 / 13])
    assert (5 * table["mean_on_hand"]).tolist() == [4 + 1, 2, 7]
    assert 5 * table.loc["shop", "mean_in_transit"] == 3 + 1 + 3
    assert 5 * table.loc["depot", "mean_owed"] == 1 + 4 + 2
    assert 5 * table.loc["total", "cost"] == pytest.approx(5 + 2 * 2 + 7 + 4 * 7)
    assert table.loc["total", "mean_backlog"] == 0


@dataclass
class Giving(Allocation):
    shares: object

    def share(self, on_hand, claims):
        assert (on_hand, [claim[:3] for claim in claims]) == (6, [("a", 6, 1), ("b", 3, 1)])
        return self.shares


def scarce(rule):
    depot = Location(BaseStock(6), 9, allocation=rule)
    return Network({"depot": depot, "a": shop(Replay([6])), "b": shop(Replay([3]))})


@pytest.mark.parametrize(
    ("rule", "units"),
    [("first_come", [6]), ("proportional", [4, 2]), (Giving(np.array([3, 3])), [3, 3])],
)
def test_the_orders_of_an_instant_share_scarce_stock(rule, units):
    assert [row[2] for row in shipments(scarce(rule))] == units


@pytest.mark.parametrize("shares", [[6, 3], [2, 4], [4, 1], [6], [4.5, 1.5], [7, -1], None])
def test_a_rule_that_shares_wrongly_is_named(shares):
    with pytest.raises(InputError, match="'depot': The allocation rule 'giving' failed at time 1"):
        simulate(scarce(Giving(shares)))


def test_waiting_customers_and_locations_stand_in_one_queue():
    depot = Location(
        BaseStock(0), 2, demand=Transactions([0.5, 1.5, 3.9], [1, 1, 0]), shortage="backorder"
    )
    network = Network({"depot": depot, "a": shop(Transactions([1], [1]))})
    assert shipments(network) == [[3, "a", 1]]  # not the unit that came at 2.5


def test_a_policy_sees_its_echelon_and_its_orders():
    seen = []

    class Watching(Policy):
        def order(self, state):
            assert len(state) == 10
            seen.append((state.position, state.echelon_position, state.recent_demand.tolist()))
            return 0

    depot = Location(Watching(), 1, initial_stock=3, demand=Replay([1, 0]))
    simulate(Network({"depot": depot, "a": shop(Replay([4, 5]), shortage="backorder")}))
    assert seen == [(3, 9, []), (-2, 4, [5]), (-7, -1, [5, 5])]


def test_a_policy_sees_what_is_left_of_an_order_and_a_failure_names_the_location():
    class Failing(BaseStock):
        def order(self, state):
            if state.time == 2:
                raise ValueError(state.outstanding.tolist(), state.placed_at.tolist())
            return super().order(state)

    own = replace(shop(Replay([5, 0])), policy=Failing(6))
    with pytest.raises(PolicyError, match=r"Location 'a': .*\(\[3\], \[1\]\)"):
        simulate(Network({"depot": Location(BaseStock(2), 5), "a": own}))


@pytest.mark.parametrize("kind", [{}, CONTINUOUS], ids=["periods", "continuous"])
@QUICK
@given(data=st.data())
def test_a_network_of_one_location_is_the_system(kind, data):
    system = data.draw(systems(**kind, **EXTRAS, measures=[ReadyRate()]))
    alone = Location(**{field.name: getattr(system, field.name) for field in fields(System)})
    terms = {"periods": 30, "warmup": 3, "seed": 5, "events": True}
    one, other = simulate(system, **terms), simulate(Network({"only": alone}), **terms)
    runs = other.runs.droplevel("location")[one.runs.columns]
    pd.testing.assert_frame_equal(runs, one.runs, check_exact=True)
    columns = ["time", "quantity", "on_hand", "position", "order_id"]
    assert other.events[columns].equals(one.events[columns])


@pytest.mark.parametrize("kind", [{}, CONTINUOUS], ids=["periods", "continuous"])
@settings(QUICK, max_examples=8)
@given(data=st.data())
def test_units_are_conserved_and_the_log_gives_the_measures(kind, data):
    drawn = networks(4, **kind, **EXTRAS).filter(lambda network: len(network.locations) > 1)
    network = data.draw(drawn)
    result = simulate(network, 25, warmup=data.draw(st.sampled_from([0, 4])), events=True)
    check_events(result.events, network)
    pd.testing.assert_frame_equal(analytics.measure(result.events), result.runs, check_like=True)


def plain_loop(network, periods):
    """Each location's stock after each period's demand, summed. Lead times are 1 or more."""
    at = network.locations
    stock = {name: each.policy.order_up_to for name, each in at.items()}
    position, held = dict(stock), dict.fromkeys(at, 0)
    owed, coming = defaultdict(deque), defaultdict(int)

    def ship(name, now):
        while stock[name] and owed[name]:
            to = owed[name].popleft()
            stock[name] -= 1
            if to is not None:
                coming[to, now + at[to].lead_time] += 1

    def depth(name):
        return 0 if name is None else 1 + depth(at[name].supplied_by)

    for now in range(1, periods + 1):
        for name, each in at.items():
            wanted = each.demand.quantities[now - 1] if each.demand else 0
            taken = min(wanted, stock[name]) if each.shortage == "lost" else wanted
            owed[name] += [None] * taken
            position[name] -= taken
            ship(name, now)
            held[name] += stock[name]
        for name in at:
            stock[name] += coming[name, now]
            ship(name, now)
        for name in sorted(at, key=depth, reverse=True):
            policy, supplier = at[name].policy, at[name].supplied_by
            if position[name] <= policy.reorder_point:
                units, position[name] = policy.order_up_to - position[name], policy.order_up_to
                if supplier is None:
                    coming[name, now + at[name].lead_time] += units
                else:
                    owed[supplier] += [name] * units
                    position[supplier] -= units
                    ship(supplier, now)
    return list(held.values())


@QUICK
@given(
    networks(
        6,
        demand=histories().map(lambda history: Replay(np.resize(history.quantities % 9, 30))),
        policy=st.builds(MinMax, st.integers(0, 7), st.integers(8, 20)),
        lead_time=st.integers(1, 3),
        shortage=st.sampled_from(["lost", "backorder"]),
        **dict.fromkeys(("review_period", "initial_stock")),
        supplier=Supplier(),
    )
)
def test_trees_agree_with_a_plain_loop(drawn):
    network = Network({n: replace(x, allocation="first_come") for n, x in drawn.locations.items()})
    held = 30 * simulate(network).runs["mean_on_hand"]
    assert held.tolist() == pytest.approx(plain_loop(network, 30))


# Net stock by period from stockpyl 1.0.2, through benchmarks/peers.py.
DEMANDS = {
    "shop": [5, 0, 1, 1, 1, 5, 6, 4, 0, 0, 2, 3, 4, 3, 1, 1],
    "north": [5, 0, 1, 1, 1, 5, 6, 4, 0, 0, 2, 3, 4, 3, 1, 1],
    "south": [4, 5, 0, 0, 3, 2, 6, 3, 2, 3, 4, 4, 1, 5, 5, 6],
    "outlet": [5, 1, 2, 4, 4, 4, 6, 2, 6, 0, 0, 6, 6, 2, 0, 2],
}
STOCKPYL = {
    "chain": {
        "plant": [20, 20, 14, 14, 14, 7, 1, 1, 14, 14, 8, 8, 1, 13, 13, 13],
        "depot": [5, 5, -1, -1, 5, -2, -8, -1, 5, 5, -1, -1, -2, -2, 5, 5],
        "shop": [5, 5, 4, 3, 7, 2, -3, -2, -2, 5, 4, 1, 2, -1, 4, 3],
    },
    "tree": {
        "plant": [4, 4, 11, 9, 9, 0, -4, 8, 3, 14, 5, 5, -1, 4, 8, 5],
        "depot": [2, -2, 6, 6, 6, -3, -5, 3, 2, 7, -2, 4, -2, -1, 1, 0],
        "north": [3, 3, 7, 6, 6, 2, -3, -2, 4, 8, 6, 3, 1, 1, 4, 6],
        "south": [7, 2, 2, 2, 6, 6, 0, -3, -3, -2, -1, 0, -1, -1, -4, -7],
        "outlet": [5, 4, 2, 3, 0, -2, -4, -2, -4, -2, 4, 4, -2, -4, 2, 5],
    },
}


@pytest.mark.parametrize("shape", STOCKPYL)
def test_the_trace_is_that_of_stockpyl(shape):
    network = from_table(peers.NETWORKS[shape], DEMANDS)
    assert net_stock(simulate(network, events=True).events, network) == STOCKPYL[shape]


def test_shang_and_songs_costs():
    for *case, cost in SHANG_SONG.values():
        assert exact_cost(*case) == pytest.approx(cost, abs=0.001)
    *case, cost = SHANG_SONG[9]
    runs = simulate(four_stages(*case), 45, replications=10, warmup=3).totals
    mean, error, _ = mean_and_error(runs["cost"])
    assert abs(mean - cost) < 3 * error < 0.05 * cost


def test_echelon_levels_in_a_chain_are_local_levels_added_up():
    def run(upper, lower):
        own = replace(shop(Poisson(3), shortage="backorder"), policy=lower)
        return simulate(Network({"depot": Location(upper, 2), "shop": own}), 200).totals

    assert run(EchelonBaseStock(13), EchelonBaseStock(8)).equals(run(BaseStock(5), BaseStock(8)))


def test_shops_have_demand_of_their_own_in_any_order():
    locations = {"depot": Location(BaseStock(9), 1), "a": shop(Poisson(3)), "b": shop(Poisson(3))}
    one, other = (
        simulate(Network(dict(order(locations.items()))), 200).runs.loc[0, "customer_demand"]
        for order in (list, reversed)
    )
    assert one["a"] == other["a"] != one["b"] == other["b"]


def test_a_log_of_several_chunks_is_whole(monkeypatch):
    network = Network({"depot": Location(BaseStock(5), 1), "a": shop(Poisson(3))})
    whole = simulate(network, 20, events=True).events
    for rows in (7, len(whole) - 1, len(whole)):
        monkeypatch.setattr("invsim.engines.reference.recorder.ROWS_PER_CHUNK", rows)
        assert simulate(network, 20, events=True).events.equals(whole)
