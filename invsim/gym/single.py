"""One environment, on SimPy."""

import gymnasium
import numpy as np

from invsim.engines.stepping import Stepper
from invsim.errors import InputError
from invsim.gym.task import Observation, Task, as_units, refuse_options
from invsim.model.system import System, start_time

Info = dict[str, float]


class InventoryEnv(gymnasium.Env[Observation, np.int64]):
    """A system in which an agent places the orders. The system's policy only sets the start.

    An action is the units to order, a step runs to the next review, and the reward is minus its
    cost. An observation is the units on hand, the backlog, and the open orders by age, oldest
    first; with a shelf life, the stock by age follows. ``reset(seed=n)`` meets the demand of
    ``simulate(..., seed=n)``, and each plain ``reset()`` after it that of the next replication.

    Parameters
    ----------
    periods
        Of an episode, which then ends as truncated. A replayed history needs none.
    max_order
        The largest action in the action space, in units; larger ones are carried out too. By
        default, about twice the mean demand over the lead time and a review period.

    Examples
    --------
    >>> from invsim import Costs, Replay
    >>> from invsim.policies import BaseStock
    >>> env = InventoryEnv(System(Replay([3, 0, 5]), BaseStock(8), 2, costs=Costs(holding=1)))
    >>> _ = env.reset(seed=0)
    >>> observation, reward, *_ = env.step(4)
    >>> observation.tolist(), reward
    ([5.0, 0.0, 4.0], -5.0)
    """

    def __init__(
        self,
        system: System | None = None,
        periods: int | None = None,
        max_order: int | None = None,
        render_mode: None = None,
    ) -> None:
        self._task = Task.of(system, periods, max_order, render_mode)
        assert system is not None
        self._system, self._end = system, start_time(system) + self._task.periods
        self.observation_space = self._task.view.space()
        self.action_space = gymnasium.spaces.Discrete(self._task.max_order + 1)
        self._seed: int | None = None
        self._episode, self._demanded = 0, 0
        self._run: Stepper | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[Observation, Info]:
        """Start an episode, and return its first observation and info."""
        refuse_options(options)
        super().reset(seed=seed)
        self._episode += 1
        if seed is not None or self._seed is None:
            self._seed = int(self.np_random.integers(2**63)) if seed is None else seed
            self._episode = 0
        run = Stepper(self._system, self._task.periods, seed=self._seed, replication=self._episode)
        if run.finished:
            raise InputError("No review falls within the episode. Raise periods.")
        self._run, self._demanded = run, run.state.total_demand
        return self._task.view.observe(run.state), {"time": run.state.time, "demand": 0}

    def step(self, action: object) -> tuple[Observation, float, bool, bool, Info]:
        """Order `action` units. The info has the ``time``, and the units of ``demand`` met."""
        if (run := self._run) is None:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset first.")
        cost, state = run.step(as_units(action)), run.state
        if over := run.finished or (state.time >= self._end and not self._task.closing_review):
            self._run = None
        info = {"time": state.time, "demand": state.total_demand - self._demanded}
        self._demanded = state.total_demand
        return self._task.view.observe(state), 0.0 - cost, False, over, info
