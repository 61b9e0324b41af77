"""Parts as a user would write them, for the tests of several folders."""

from dataclasses import dataclass

from invsim import Measure, Process


@dataclass(frozen=True)
class Breakage(Process):
    every: float = 2

    def run(self, env, stock):
        while True:
            yield env.timeout(self.every)
            stock.remove(1, cost=3)


class ReadyRate(Measure):
    """The share of periods that end with stock."""

    def of(self, events):
        return (events.loc[events["event"] == "demand", "on_hand"] > 0).mean()
