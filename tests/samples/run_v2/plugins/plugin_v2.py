"""The parts that scenario_v2.toml names."""

from dataclasses import dataclass

import invsim


@invsim.register("steady")
@dataclass
class Steady(invsim.DemandProcess):
    units: int

    def draw(self, rng):
        while True:
            yield self.units


@invsim.register("theft")
@dataclass
class Theft(invsim.Process):
    units: int

    def run(self, env, stock):
        yield env.timeout(1)
        stock.remove(self.units, cost=6)


@invsim.register("periods_below")
@dataclass
class PeriodsBelow(invsim.Measure):
    level: int = 1

    def of(self, events):
        return (events.query("event == 'demand'")["on_hand"] < self.level).sum()
