"""Many environments in one compiled step."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from invsim.engines.compiled.episodes import NOW, STEPPED, Episodes
from invsim.engines.streams import Run
from invsim.errors import InputError, one_of, whole
from invsim.gym.task import Observation, Task, refuse_options
from invsim.model.demand import Floats, Units
from invsim.model.features import unsupported
from invsim.model.system import System

Flags = NDArray[np.bool_]
Infos = dict[str, Any]  # Gymnasium's own form: an array per key, and a mask under "_key"


class InventoryVectorEnv(VectorEnv[Observation, Units, NDArray[Any]]):
    """`num_envs` copies of `InventoryEnv` with the same observations and rewards, compiled.

    As in Gymnasium's own vector environments, ``reset(seed=n)`` gives them the seeds n, n + 1, ...,
    and by default one that has ended starts again at the next step.

    Examples
    --------
    >>> from invsim import Costs, Poisson
    >>> from invsim.policies import BaseStock
    >>> system = System(Poisson(5), BaseStock(18), 2, costs=Costs(holding=1, shortage=9))
    >>> envs = InventoryVectorEnv(2, system, periods=300)
    >>> envs.reset(seed=0)[0].tolist()
    [[18.0, 0.0, 0.0], [18.0, 0.0, 0.0]]
    """

    def __init__(
        self,
        num_envs: int = 1,
        system: System | None = None,
        periods: int | None = None,
        max_order: int | None = None,
        render_mode: None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> None:
        self._task = task = Task.of(system, periods, max_order, render_mode)
        assert system is not None
        for feature in unsupported(system, STEPPED):
            raise InputError(
                f"Only SimPy models {feature.value}, so the compiled environments cannot. Give "
                'make_vec the argument vectorization_mode="sync".'
            )
        if not isinstance(autoreset_mode, AutoresetMode):
            one_of("autoreset_mode", autoreset_mode, (mode.value for mode in AutoresetMode))
        self._mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self._mode, "render_modes": []}
        self.num_envs = count = whole("num_envs", num_envs, 1)
        self._episodes = Episodes(system, task.periods, count, task.view.slots, task.closing_review)
        self.single_observation_space = task.view.space()
        self.single_action_space = gymnasium.spaces.Discrete(task.max_order + 1)
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        self._runs: dict[int, Run] = {}
        self._all = np.ones(count, bool)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, Infos]:
        """Start all episodes, or those that the option ``reset_mask`` marks."""
        options, count = dict(options or {}), self.num_envs
        chosen = np.array(options.pop("reset_mask", self._all))
        refuse_options(options)
        seeds: list[int | None]
        if seed is None or isinstance(seed, Sequence | np.ndarray):
            seeds = [None] * count if seed is None else list(seed)
        else:
            super().reset(seed=(first := whole("seed", seed, maximum=2**128)))
            seeds = list(range(first, first + count))
        if chosen.dtype != bool or chosen.shape != (count,) or len(seeds) != count:
            raise InputError(f"A list of seeds, or a reset_mask of booleans, needs {count} values.")
        self._start(chosen, seeds)
        return self._episodes.seen.copy(), self._infos(np.zeros(count, np.int64), chosen)

    def step(self, actions: ArrayLike) -> tuple[Observation, Floats, Flags, Flags, Infos]:
        """Order each environment's units. The infos are those of `InventoryEnv`, as arrays."""
        episodes, given, count = self._episodes, np.asarray(actions), self.num_envs
        ended = episodes.over.copy() if np.count_nonzero(episodes.over) else None
        if ended is not None and (len(self._runs) < count or self._mode is AutoresetMode.DISABLED):
            raise gymnasium.error.ResetNeeded("An episode is not under way. Call reset first.")
        if given.size != count or given.dtype.kind not in "iuf":
            raise InputError(f"Give {count} actions, each the whole units to order.")
        costs, demand = episodes.step(given.astype(float).ravel())
        if ended is not None:
            self._start(ended)
        over = episodes.over.copy()
        if self._mode is AutoresetMode.SAME_STEP and over.any():
            infos = self._restarted(over, demand)
        else:
            infos = self._infos(demand, self._all)
        return episodes.seen.copy(), 0.0 - costs, np.zeros(count, bool), over, infos

    def _start(self, chosen: Flags, seeds: Sequence[int | None] | None = None) -> None:
        runs = {}
        for row in np.flatnonzero(chosen).tolist():
            seed, before = seeds[row] if seeds else None, self._runs.get(row)
            if seed is None and before:
                runs[row] = Run(before.periods, 0, before.seed, before.replication + 1)
            else:
                seed = int(self.np_random.integers(2**63)) if seed is None else seed
                runs[row] = Run(self._task.periods, 0, whole("seed", seed, maximum=2**128), 0)
        self._episodes.start(runs)
        self._runs |= runs

    def _restarted(self, over: Flags, demand: Units) -> Infos:
        """Start the ended episodes within their last step, and keep their ends in the infos."""
        final = np.full(self.num_envs, None, object)
        for row in np.flatnonzero(over):
            final[row] = self._episodes.seen[row].copy()
        ends = {"final_obs": final, "final_info": self._infos(demand * over, over)}
        self._start(over)
        masks = {f"_{key}": over.copy() for key in ends}
        return ends | masks | self._infos(demand * ~over, self._all)

    def _infos(self, demand: Units, rows: Flags) -> Infos:
        time = self._episodes.levels[:, NOW]
        time = time.copy() if rows is self._all else time * rows
        return {"time": time, "_time": rows.copy(), "demand": demand, "_demand": rows.copy()}
