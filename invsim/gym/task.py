"""What an agent sees and does, alike for both environments and for an agent run as a policy."""

import math
from typing import NamedTuple, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from invsim.engines.batch import plan_runs
from invsim.errors import InputError, warn, whole
from invsim.model.costs import Costs
from invsim.model.distributions import Distribution
from invsim.model.network import refuse_network
from invsim.model.supply import RandomLeadTime
from invsim.model.system import System, mean_lead_time, starting_stock
from invsim.policies.contract import State

Observation = NDArray[np.float32]

_MOST_SLOTS = 1000
_HIGHEST = 1e30  # Gymnasium's checker warns of an infinite bound


class View(NamedTuple):
    """An observation is on hand, backlog, and the open orders in `slots` by age, oldest first.

    A slot spans one review period, `every`. The first also holds any older orders. Stock with a
    shelf life follows by its `ages`, freshest first.
    """

    slots: int
    every: float
    ages: int

    @classmethod
    def of(cls, system: System) -> Self:
        refuse_network(system, "An environment")
        if not isinstance(system, System):
            raise InputError(f"Expected an invsim.System, not {type(system).__name__}.")
        every = system.review_period or 1
        slots = math.ceil(_longest_lead_time(system) / every) - 1
        ages = math.ceil(system.shelf_life.periods) if system.shelf_life else 0
        if ages > _MOST_SLOTS:
            raise InputError(
                f"An observation holds at most {_MOST_SLOTS:,} ages of stock, not {ages:,}. Use "
                "longer periods, or leave the shelf life out."
            )
        return cls(min(max(slots, 1), _MOST_SLOTS), every, ages)

    def space(self) -> spaces.Space[Observation]:
        return spaces.Box(0, _HIGHEST, (2 + self.slots + self.ages,), np.float32)

    def observe(self, state: State) -> Observation:
        seen = [state.on_hand, state.backlog] + [0] * self.slots
        for units, placed in zip(state.outstanding.tolist(), state.placed_at.tolist(), strict=True):
            age = math.ceil((state.time - placed) / self.every - 1e-9)
            seen[-min(max(age, 1), self.slots)] += units
        return np.array(seen + state.stock_by_age.tolist() if self.ages else seen, np.float32)


class Task(NamedTuple):
    """An episode's `periods`, and the largest order in the action space.

    `simulate` holds a review as its last period ends. That order can meet no demand, so an episode
    has this `closing_review` only where orders cost something.
    """

    view: View
    periods: int
    max_order: int
    closing_review: bool

    @classmethod
    def of(
        cls, system: System | None, periods: int | None, max_order: int | None, render_mode: None
    ) -> Self:
        if system is None:
            raise InputError("Say what to simulate, as in system=invsim.System(...), periods=300.")
        if render_mode is not None:
            raise InputError("This environment does not render. Leave render_mode out.")
        view, periods = View.of(system), plan_runs(system, periods, 0, 0, [0])[0].periods
        if max_order is None:
            cover = 2 * system.demand.mean * (mean_lead_time(system) + view.every)
            wish = max(math.ceil(cover) + 1, starting_stock(system, system.policy))
            max_order = system.supplier.round_up(wish)
        if system.costs == Costs() and not system.processes:
            warn("The system has no costs, so every reward is 0. Give it costs=invsim.Costs(...).")
        charged = bool(system.costs.order or system.costs.unit)
        return cls(view, periods, whole("max_order", max_order, 1), charged)


def _longest_lead_time(system: System) -> float:
    """In periods. For a continuous distribution, three times its mean."""
    lead_time = system.lead_time
    if not isinstance(lead_time, RandomLeadTime):
        return lead_time
    if isinstance(lead_time.distribution, Distribution):
        return int(lead_time.distribution.table[0][-1])
    return 3 * lead_time.mean


def as_units(action: object) -> int:
    """Agents give their one number as a scalar, an array or a tensor."""
    if not isinstance(action, int) and np.size(array := np.asarray(action)) == 1:
        action = array.item()
    return whole("An action (the units to order)", action)


def refuse_options(options: dict[str, object] | None) -> None:
    if options:
        raise InputError(
            f"reset has no option {next(iter(options))!r}. To start elsewhere, give the system "
            "an initial_stock."
        )
