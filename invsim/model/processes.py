"""A SimPy process of the user's own, and the handle through which it acts on the stock."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from types import FunctionType

import numpy as np
import simpy

from invsim.model.extensions import Extension
from invsim.policies.references import from_library, instructions, reachable


class Stock(ABC):
    """What a `Process` may see and do. Each act is a row of the event log.

    An act's `cost` is for all its units together, and is all that the act is charged.

    Attributes
    ----------
    on_hand, on_order, backlog, position
        Units now, as in a policy's `State`. Read-only.
    sold, lost
        Units sold at once, and lost, since the run began. Read-only.
    rng
        The process's own random stream, derived from the run's seed.
    """

    on_hand: int
    on_order: int
    backlog: int
    position: int
    sold: int
    lost: int
    rng: np.random.Generator

    @abstractmethod
    def add(self, units: int, cost: float = 0) -> None:
        """Put units on the shelf, as a return does. Waiting customers are served first."""

    @abstractmethod
    def remove(self, units: int, cost: float = 0) -> int:
        """Take units off the shelf, as far as it has them, and say how many that was.

        If that is fewer, the `cost` shrinks in proportion.
        """

    @abstractmethod
    def order(self, units: int, lead_time: float, cost: float = 0) -> None:
        """Order from another source, free of the supplier's terms. It counts in the position."""

    @abstractmethod
    def next_demand(self) -> simpy.Event:
        """An event to yield, which comes after the next period's or customer's demand."""


class Process(Extension, ABC):
    """Something else that happens to the stock: a class with one method, `run`.

    Within an instant it acts after the demand and the deliveries, and before the review. Each
    replication runs a fresh copy.

    Examples
    --------
    >>> from invsim import Replay, System, simulate
    >>> from invsim.policies import BaseStock
    >>> class Breakage(Process):
    ...     def run(self, env, stock):
    ...         while True:
    ...             yield env.timeout(2)
    ...             stock.remove(1, cost=3)
    >>> system = System(Replay([1] * 6), BaseStock(5), 1, processes=[Breakage()])
    >>> simulate(system).runs.loc[0, ["removed", "process_cost"]].tolist()
    [3.0, 1.5]
    """

    _role = "process"

    @abstractmethod
    def run(self, env: simpy.Environment, stock: Stock) -> Generator[simpy.Event, object, None]:
        """A SimPy generator. ``env.now`` is in periods."""


def may_draw(process: Process) -> bool:
    """False only if all its code can be seen, and none of it names the stock's `rng`."""
    functions = (part for part in reachable([process]) if isinstance(part, FunctionType))  # type: ignore[list-item]
    names = (step.argval for function in functions for step in instructions(function.__code__))
    return from_library(type(process)) or "rng" in names
