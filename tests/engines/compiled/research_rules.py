"""Rules of the kinds that the literature uses, as a researcher would write them."""

from dataclasses import dataclass

import numpy as np

from invsim.policies import Policy, memory

TABLE = np.clip(24 - np.add.outer(np.arange(22), np.arange(22)), 0, 7)


@dataclass(frozen=True)
class Lookup(Policy):
    table: np.ndarray

    def order(self, state):
        return self.table[min(state.on_hand, 21)][min(state.on_order, 21)]


@dataclass
class Smoothed(Policy):
    cover: float
    level: float = memory(2)

    def order(self, state):
        if len(state.recent_sales):
            self.level += 0.2 * (state.recent_sales[-1] - self.level)
        return max(0, round(self.cover * self.level) + 2 - state.position)


@dataclass
class Network(Policy):
    hidden: np.ndarray
    output: np.ndarray

    def order(self, state):
        stock = np.array([state.on_hand, state.on_order, state.backlog], dtype=float) / 10
        layer = np.maximum(np.tanh(self.hidden @ stock + 0.1), -0.5)
        return int(10 / (1 + np.exp(-np.dot(layer, self.output))))


@dataclass
class Learner(Policy):
    """It reads every new part of the contract."""

    level: int
    by_weekday: np.ndarray = memory(np.zeros(7))  # noqa: RUF009
    explored: int = memory(0)
    waiting: bool = memory(False)

    def start(self, context):
        self.order_up_to = self.level + int(context.rng.integers(9))
        self.by_weekday[:] = context.demand.mean

    def order(self, state):
        day = int(state.time) % 7
        if state.time:
            self.by_weekday[day] += 0.3 * (state.recent_demand[-1] - self.by_weekday[day])
        if state.random < 0.1:
            self.explored += 1
        self.waiting = not self.waiting and len(state.outstanding) > 1
        extra = (state.recent_sales.sum() + state.total_demand + self.explored) % 3
        wanted = min(self.order_up_to, round(self.by_weekday.sum() / 2) + extra)
        return 0 if self.waiting else max(0, wanted - state.position)


def network(seed=0):
    rng = np.random.default_rng(seed)
    return Network(rng.normal(size=(8, 3)), rng.normal(size=8))
