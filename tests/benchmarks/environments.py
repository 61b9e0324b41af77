"""Steps per CPU second of the compiled vector environment, against one environment."""

import gymnasium
import numpy as np

import invsim.gym  # noqa: F401
from invsim import Costs, Discrete, Poisson, System
from invsim.policies import BaseStock
from tests.benchmarks.timing import cpu_seconds, machine

PERIODS, ROUNDS, TARGET = 300, 5, 50
LEAD_TIMES = {"lead time 2": 2, "random lead time": Discrete({1: 0.5, 4: 0.5})}


def rate(env, count, episodes):
    """Whole episodes are timed, with their resets."""
    actions = np.random.default_rng(0).poisson(5, (PERIODS, count))
    actions = list(actions) if count > 1 else actions.ravel().tolist()

    def work():
        for _ in range(episodes):
            env.reset()
            for action in actions:
                env.step(action)

    return episodes * PERIODS * count / cpu_seconds(work)


def main():
    print(f"{machine()}\n{'':18}{'envs':>6}{'steps/s':>13}{'one env':>10}{'ratio':>7}{'target':>8}")
    for name, lead_time in LEAD_TIMES.items():
        system = System(Poisson(5), BaseStock(19), lead_time, costs=Costs(holding=1, shortage=9))
        one = gymnasium.make("invsim/Inventory-v0", system=system, periods=PERIODS)
        for count in (16, 64, 1024):
            many = gymnasium.make_vec("invsim/Inventory-v0", count, system=system, periods=PERIODS)
            rate(many, count, 1)  # compiles
            pairs = np.array([(rate(many, count, 2), rate(one, 1, 8)) for _ in range(ROUNDS)])
            (fast, slow), ratio = np.median(pairs, axis=0), np.median(pairs[:, 0] / pairs[:, 1])
            print(f"{name:18}{count:6}{fast:13,.0f}{slow:10,.0f}{ratio:7.0f}{TARGET:8}", flush=True)


if __name__ == "__main__":
    main()
