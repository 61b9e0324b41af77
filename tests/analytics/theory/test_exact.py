import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from invsim import (
    Costs,
    Discrete,
    InputError,
    InvsimWarning,
    NegativeBinomial,
    Poisson,
    Replay,
    Supplier,
    System,
    simulate,
)
from invsim.analytics import exact, initial_fill_rate
from invsim.policies import BaseStock, MinMax
from invsim.testing import demands
from tests.helpers import assert_near

# r, θ, s, S, L; then β0, the three service measures and the undershoot, from a dense solve
# written apart from this package.
TABLE = [
    (2, 0.5, 6, 20, 2, 0.967080, 0.933349, 0.949150, 0.669188, 1.4531),
    (0.5, 0.2, 3, 10, 1, 0.896661, 0.760140, 0.839739, 0.489856, 1.6523),
    (4, 0.3, 10, 25, 3, 0.454281, 0.456617, 0.482744, 0.003294, 5.0806),
    (0.1, 0.3, 2, 7, 4, 0.935993, 0.850184, 0.907074, 0.675952, 0.7985),
    (3, 0.02, 300, 1000, 2, 0.939488, 0.877534, 0.893460, 0.287796, 96.3976),
]
SERVICE = ("fill_rate", "cycle_fill_rate", "cycle_service_level")


@pytest.mark.parametrize("row", TABLE)
def test_the_reference_table_exactly_and_by_simulation(row):
    r, theta, low, high, lead_time, initial, *service, undershoot = row
    system = System(NegativeBinomial(r, theta), MinMax(low, high), lead_time)
    answer, runs = exact(system), simulate(system, 50_000, replications=20, warmup=100).runs
    assert initial_fill_rate(system) == pytest.approx(initial, abs=5e-7)
    assert answer.mean_undershoot == pytest.approx(undershoot, abs=5e-5)
    for name, expected in zip(SERVICE, service, strict=True):
        assert getattr(answer, name) == pytest.approx(expected, abs=5e-7)
        assert_near(runs[name], expected)


def test_dobr():
    # DoBr 7.4 (Broekmeulen and van Donselaar), (R, s, S) with R = 1.
    assert exact(System(Poisson(5), MinMax(8, 20), 1)).fill_rate == pytest.approx(
        0.935130, abs=2e-6
    )


def one_cycle(pmf, low, high, lead_time, start):
    """Every path of one cycle, period by period: what it totals, and where the next starts."""
    paths, totals, following = {(start, 0, None, 0): 1.0}, defaultdict(float), defaultdict(float)
    while sum(paths.values()) > 1e-13:
        paths, earlier = defaultdict(float), paths
        for (stock, demanded, wait, order), chance in earlier.items():
            for demand, probability in pmf.items():
                weight, left, asked = (
                    chance * probability,
                    max(0, stock - demand),
                    demanded + demand,
                )
                totals["periods"] += weight
                totals["held"] += weight * left
                due, quantity = (None if wait is None else wait - 1), order
                if wait is None and left <= low:
                    due, quantity = lead_time, high - left
                    totals["undershoot"] += weight * (low - left)
                if due != 0:
                    paths[left, asked, due, quantity] += weight
                    continue
                following[left + quantity] += weight
                totals["demand"] += weight * asked
                totals["sold"] += weight * (start - left)
                totals["share"] += weight * (start - left) / asked
                totals["whole"] += weight * (asked <= start)
    return totals, following


def brute_force(pmf, low, high, lead_time):
    starts = range(high - low, high + 1)
    cycles = [one_cycle(pmf, low, high, lead_time, start) for start in starts]
    step = np.array([[following[start] for start in starts] for _, following in cycles])
    lazy = (step + np.eye(len(step))) / 2  # has the same long-run law, and no period
    for _ in range(40):
        lazy = lazy @ lazy
        lazy /= lazy.sum(axis=1, keepdims=True)
    mean = {n: lazy[-1] @ [totals[n] for totals, _ in cycles] for n in cycles[0][0]}
    return lazy[-1], {
        "fill_rate": mean["sold"] / mean["demand"],
        "cycle_fill_rate": mean["share"],
        "cycle_service_level": mean["whole"],
        "mean_undershoot": mean["undershoot"],
        "mean_on_hand": mean["held"] / mean["periods"],
        "mean_cycle_length": mean["periods"],
    }


WEIGHTS = st.dictionaries(
    st.integers(0, 9) | st.sampled_from([12, 24, 10**4, 10**9]),
    st.integers(1, 9),
    min_size=1,
    max_size=3,
).filter(lambda weights: any(weights))


@settings(max_examples=150)
@given(WEIGHTS, st.integers(0, 7), st.integers(1, 9), st.integers(0, 4))
def test_against_a_brute_force_chain(weights, low, extra, lead_time):
    pmf = {value: weight / sum(weights.values()) for value, weight in weights.items()}
    answer = exact(System(Discrete(pmf), MinMax(low, 2 * low + extra), lead_time))
    law, expected = brute_force(pmf, low, 2 * low + extra, lead_time)
    assert {name: getattr(answer, name) for name in expected} == pytest.approx(expected, abs=1e-8)
    assert answer.stock_at_delivery.to_numpy() == pytest.approx(law, abs=1e-8)
    assert answer.undershoot @ answer.undershoot.index == pytest.approx(expected["mean_undershoot"])


def test_a_chain_that_mixes_slowly():
    pmf = {7: 1 - 1e-5, 8: 1e-5}
    answer = exact(System(Discrete(pmf), MinMax(13, 30), 2))
    expected = brute_force(pmf, 13, 30, 2)[1]
    assert {name: getattr(answer, name) for name in expected} == pytest.approx(expected, abs=1e-7)


@settings(max_examples=20)
@given(
    demands().filter(lambda d: d.variance > 0.1),
    st.integers(0, 9),
    st.integers(1, 20),
    st.integers(1, 4),
    st.none() | st.integers(0, 50),
)
def test_against_simulation(demand, low, extra, lead_time, start):
    policy, costs = MinMax(low, 2 * low + extra), Costs(1, 5, 9, 2)
    system = System(demand, policy, lead_time, costs=costs, initial_stock=start)
    answer, runs = exact(system), simulate(system, 42_000, replications=30, warmup=2000).runs
    for name in (*SERVICE, "cost", "mean_on_hand", "mean_on_order"):
        # A run cuts a cycle at each end, which shifts its figure by about one cycle's share.
        shift = max(1, getattr(answer, name)) * answer.mean_cycle_length / 40_000
        assert_near(runs[name], getattr(answer, name), shift, errors=5)


def test_constant_demand_keeps_the_phase_of_its_start():
    # Demand 5, L = 1: from 20 the order goes out at 5 and nothing is lost. From 18 it goes out
    # at 3, 2 units are lost, and the next cycle starts at 17, then at 18 again, losing 3.
    system = System(Discrete({5: 1}), MinMax(5, 20), 1)
    assert exact(system).fill_rate == pytest.approx(1)
    assert exact(replace(system, initial_stock=18)).fill_rate == pytest.approx(35 / 40)


@pytest.mark.parametrize("chance", [0.6, 1e-10])
def test_demand_of_at_most_one_has_no_undershoot(chance):
    system = System(Discrete([1 - chance, chance]), MinMax(1, 4), 3)
    answer = exact(system)
    assert answer.fill_rate == pytest.approx(initial_fill_rate(system), abs=1e-10)
    assert answer.mean_undershoot == pytest.approx(0, abs=1e-10)
    assert answer.orders == pytest.approx(chance * answer.fill_rate / 3)


def test_large_levels_match_the_same_system_in_larger_units():
    pmf = {0: 0.2, 1: 0.3, 2: 0.4, 9: 0.1}
    small = exact(System(Discrete(pmf), MinMax(4, 10), 3))
    large = exact(
        System(Discrete({k * 5000: p for k, p in pmf.items()}), MinMax(20_000, 50_000), 3)
    )
    for name in SERVICE:
        assert getattr(large, name) == pytest.approx(getattr(small, name), abs=1e-8)


def test_without_demand_service_is_undefined():
    system = System(Poisson(0), MinMax(1, 5), 2)
    assert math.isnan(exact(system).fill_rate)
    assert math.isnan(initial_fill_rate(system))
    assert exact(system).mean_on_hand == 5


@pytest.mark.parametrize(
    "change",
    [
        {"policy": MinMax(10, 20)},
        {"policy": BaseStock(9)},
        {"policy": MinMax(1, 10**9)},
        {"demand": Replay([1, 2])},
        {"lead_time": Poisson(2)},
        {"review_period": 2},
        {"shortage": "backorder"},
        {"supplier": Supplier(pack_size=6)},
    ],
)
def test_outside_its_assumptions_it_points_to_simulation(change):
    with pytest.raises(InputError, match="simulate"):
        exact(replace(System(Poisson(2), MinMax(6, 20), 2), **change))


def test_the_initial_fill_rate_is_the_papers_formula():
    lead_demand, low, high = stats.binom(3 * 4, 0.4), 3, 11
    short, left = (lead_demand.expect(lambda d, k=k: np.maximum(k * (d - low), 0)) for k in (1, -1))
    expected = 1 - short / (high - 2 * low + left + lead_demand.mean())
    assert initial_fill_rate(System(stats.binom(4, 0.4), MinMax(low, high), 3)) == pytest.approx(
        expected
    )


def test_the_initial_fill_rate_peaks_in_s_and_warns_outside_its_assumptions():
    demand = NegativeBinomial(0.25, 0.05)
    assert np.argmax([initial_fill_rate(System(demand, MinMax(s, 20), 3)) for s in range(10)]) == 4
    with pytest.warns(InvsimWarning, match="several orders"):
        initial_fill_rate(System(demand, MinMax(10, 20), 3))
