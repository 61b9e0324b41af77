import itertools
from dataclasses import dataclass

import pytest

from invsim import DemandProcess, Measure, Process, testing
from invsim.engines.reference.shelf import Shelf
from tests.own_parts import Breakage

OUTSIDE = itertools.count()


@dataclass
class Drawn(DemandProcess):
    function: object
    mean: float = 2

    def draw(self, rng):
        while True:
            yield self.function(rng)


@pytest.mark.parametrize(
    ("function", "check"),
    [
        (lambda rng: rng.normal(2), "demand_is_valid"),
        (lambda rng: next(OUTSIDE) % 7, "runs_repeat"),
        (lambda rng: rng.poisson(3), "mean_is_right"),
    ],
)
def test_a_faulty_demand_is_caught(function, check):
    testing.check_demand(Drawn(lambda rng: rng.poisson(2)), periods=100)
    with pytest.raises(AssertionError, match=check):
        testing.check_demand(Drawn(function), periods=100)


def test_a_measure_that_needs_an_order_is_caught():
    class FirstOrder(Measure):
        def of(self, events):
            return events.query("event == 'order'")["quantity"].iloc[0]

    with pytest.raises(AssertionError, match=r"values_are_valid(?s:.*)Replay\(\[0\]\)"):
        testing.check_measure(FirstOrder(), examples=3)


def test_a_process_with_memory_from_outside_is_caught():
    class Drifting(Process):
        def run(self, env, stock):
            yield env.timeout(0)
            stock.add(1 + next(OUTSIDE))

    with pytest.raises(AssertionError, match="runs_repeat"):
        testing.check_process(Drifting(), examples=3)


def test_the_invariants_watch_a_process(monkeypatch):
    monkeypatch.setattr(Shelf, "add", lambda shelf, quantity: None)

    class Gift(Breakage):
        def run(self, env, stock):
            yield env.timeout(0)
            stock.add(1)

    with pytest.raises(AssertionError, match="units_are_conserved"):
        testing.check_process(Gift(), examples=3)
