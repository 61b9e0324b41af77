import itertools
from dataclasses import dataclass

import numpy as np
import pytest

from invsim import (
    Autoregressive,
    DemandProcess,
    Discrete,
    InputError,
    MarkovModulated,
    NegativeBinomial,
    Poisson,
    System,
    analytics,
    simulate,
)
from invsim.model.demand import BLOCK
from invsim.policies import MinMax
from tests.helpers import assert_near


def drawn(demand, periods, seed=0):
    return np.concatenate([q for _, q in demand.blocks(np.random.default_rng(seed), periods)])


def assert_moments(demand, mean, variance, correlation):
    runs = np.array([drawn(demand, 5000, seed) for seed in range(30)]) - mean
    assert demand.mean == pytest.approx(mean)
    assert_near(runs.mean(axis=1), 0)
    assert_near((runs**2).mean(axis=1), variance)
    assert_near((runs[:, 1:] * runs[:, :-1]).mean(axis=1), correlation * variance)


@pytest.mark.parametrize(
    ("distribution", "mean", "variance", "correlation"),
    [
        (Poisson(5), 5, 5, -0.6),
        (Poisson(10**5), 10**5, 10**5, 0.9),
        (NegativeBinomial(0.25, 0.2), 1, 5, 0.5),
    ],
)
def test_autoregressive_demand_has_the_stated_moments(distribution, mean, variance, correlation):
    assert_moments(Autoregressive(distribution, correlation), mean, variance, correlation)


def test_the_hidden_correlation_of_a_coin_follows_sheppards_formula():
    coin = Autoregressive(Discrete([0.5, 0.5]), 0.5)
    assert coin._hidden == pytest.approx(np.sin(0.5 * np.pi / 2))


def test_markov_modulated_demand_has_the_moments_of_its_chain():
    # Shares 2/3 and 1/3; the regimes' means vary by 8, and carry over by 1 - 0.1 - 0.2.
    demand = MarkovModulated([Poisson(2), Poisson(8)], [[0.9, 0.1], [0.2, 0.8]])
    assert_moments(demand, 4, 4 + 8, 0.7 * 8 / 12)
    assert_near([drawn(demand, 1, seed)[0] for seed in range(400)], 4)


@dataclass
class Listed(DemandProcess):
    values: object

    def draw(self, rng):
        yield from self.values


class Counting(DemandProcess):
    count = 0

    def draw(self, rng):
        for size in itertools.cycle([1, 1, 5000, 1]):
            units = np.arange(self.count, self.count + size) % 7
            self.count += size
            yield units if size > 1 else int(units[0])


def test_single_periods_and_arrays_join_up_across_blocks_and_start_afresh():
    demand = Counting()
    for periods in (BLOCK + 9, 3):
        assert drawn(demand, periods).tolist() == (np.arange(periods) % 7).tolist()
    assert demand.mean == pytest.approx(3, abs=0.001)


def test_both_engines_meet_the_same_demand():
    system = System(Autoregressive(Poisson(3), 0.8), MinMax(6, 20), 2)
    one, other = (simulate(system, 1500, engine=engine).runs for engine in ("simpy", "compiled"))
    assert one.equals(other)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: drawn(Listed([1, 2]), 3), "'listed' failed. It ended before period 3"),
        (lambda: drawn(Listed([1, [2, -1]]), 3), "gave -1 for period 3"),
        (lambda: drawn(Listed([1.5]), 1), "gave 1.5 for period 1"),
        (lambda: drawn(Listed([None]), 1), "gave nan"),
        (lambda: drawn(Listed([[]]), 1), r"gave \[\]"),
        (lambda: drawn(Listed(3), 1), "TypeError"),
        (lambda: Autoregressive(Discrete([0.9, 0.1]), -0.5), "between -0.11 and"),
        (lambda: MarkovModulated([Poisson(1)] * 2, np.eye(2)), "never lead to each other"),
        (lambda: MarkovModulated([Poisson(1)] * 2, [[1, 1], [1, 0]]), "adding up to 1"),
        (lambda: analytics.exact(System(Counting(), MinMax(1, 9), 1)), "distribution|process"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
