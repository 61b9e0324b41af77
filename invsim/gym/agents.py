"""A trained agent as a policy."""

from collections.abc import Callable
from dataclasses import dataclass

from invsim.errors import InputError
from invsim.gym.task import Observation, View, as_units
from invsim.model.system import System
from invsim.policies.contract import Policy, State


@dataclass(init=False, eq=False)
class AgentPolicy(Policy):
    """An agent as a policy, for `simulate` and `compare`. It runs on SimPy.

    Like any policy without an ``order_up_to``, it starts with no stock unless the system has an
    ``initial_stock``.

    Parameters
    ----------
    agent
        A function from an observation to the units to order, or an object with a method
        ``predict(observation, deterministic=True)``, as in Stable-Baselines3. All runs share it.
    system
        The one it was trained on, which fixes the layout of its observations.
    name
        To tell it from other agents in a table.

    Examples
    --------
    >>> from invsim import Poisson
    >>> from invsim.policies import BaseStock
    >>> system = System(Poisson(5), BaseStock(18), 2)
    >>> AgentPolicy(lambda seen: max(0, 18 - seen.sum()), system, name="by hand")
    AgentPolicy(name='by hand')
    """

    name: str

    def __init__(
        self, agent: Callable[[Observation], object] | object, system: System, name: str = "agent"
    ) -> None:
        self.name, self._view = name, View.of(system)
        # A function is not copied for each replication, as a model held here would be.
        self._act: Callable[[Observation], object]
        if predict := getattr(agent, "predict", None):
            self._act = lambda seen: predict(seen, deterministic=True)[0]
        elif callable(agent):
            self._act = lambda seen: agent(seen)
        else:
            raise InputError(f"The agent must be a function or have a predict, not {agent!r}.")

    def order(self, state: State) -> int:
        return as_units(self._act(self._view.observe(state)))
