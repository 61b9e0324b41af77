"""What a way to plan is given, and what it proposes."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeVar

from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.model.features import Feature
from invsim.model.measures import SERVICE_MEASURES
from invsim.policies.contract import Policy

from ..correctors.contract import Corrector
from ..forecasting.contract import Forecaster
from ..forecasting.paths import DemandModel
from ..items.catalogue import Catalogue
from ..items.item import Item
from ..parallel.runner import WORTH_PROCESSES, Runner
from .verdict import Status

Job = TypeVar("Job")
_FEATURES = list(Feature)


class Promise(NamedTuple):
    """What a policy should deliver: service as shares, stock in units, and cost per period.

    `estimate` is the method's own figure for the goal's measure, and `low` to `high` its range.
    With a shelf life, `mean_waste` is in units per period, and `waste_share` is of those bought.
    """

    fill_rate: float
    estimate: float
    low: float
    high: float
    mean_on_hand: float
    cost: float
    cycle_fill_rate: float | None = None
    cycle_service_level: float | None = None
    mean_waste: float | None = None
    waste_share: float | None = None


class Delivery(NamedTuple):
    """What other levels than the proposed ones give."""

    reorder_point: int
    fill_rate: float
    mean_on_hand: float


class Steps(NamedTuple):
    """The levels at each review of the horizon, and the forecast that they are for."""

    reorder_point: Floats
    order_up_to: Floats
    model: DemandModel
    correction: float = 1.0  # the loss to expect, over the one that the forecast alone gives

    @property
    def demand(self) -> Floats:
        """The forecast for the period after each review."""
        return self.model.mean[: len(self.reorder_point)]


@dataclass(frozen=True)
class Proposal:
    """A method's answer for one item. The fields after `notes` are None where it has none.

    `today` is for the item's current levels, and `uncorrected` for those that β0 would choose.
    Where the levels move, `policy` has those of the first of `steps`.
    """

    policy: Policy
    promise: Promise
    method: str
    status: Status
    notes: tuple[str, ...]
    today: Delivery | None = None
    uncorrected: Delivery | None = None
    evaluations: int | None = None
    steps: Steps | None = None
    flag: str | None = None
    corrector: str | None = None
    forecast_source: str | None = None


Outcome = Proposal | InputError
"""An item that cannot be planned gets the reason, so that it stops no other."""


@dataclass(frozen=True)
class Context:
    """What a method may use besides the items to plan. It may learn from all of `catalogue`.

    A plan is for the next `horizon` reviews. With `moving`, its levels may differ between them.
    """

    catalogue: Catalogue
    forecaster: Forecaster
    corrector: Corrector | None = None
    seed: int = 0
    runner: Runner = field(default_factory=Runner)
    progress: bool = False
    horizon: int = 1
    moving: bool = False

    def each(
        self, work: Callable[[Job], Proposal], jobs: Sequence[Job], many: int = WORTH_PROCESSES
    ) -> list[Outcome]:
        """Work through the jobs; on all cores if there are `many`."""
        label = "Planning" if self.progress else None
        return self.runner.map(functools.partial(_attempt, work), jobs, label, many)


class Method(ABC):
    """A way to plan. A new one is a file in this folder and a line in `registry.py`.

    Attributes
    ----------
    features, measures
        What it supports. Any other feature, a new one included, is an obstacle.
    fallback
        The method for the items that it has obstacles with. Without one they are not planned.
    looks_ahead
        Whether it plans from a forecast, for the periods after a sales history.
    weighs_costs
        Whether a shortage cost can lead it to more service than a target asks for.
    """

    name: ClassVar[str]
    features: ClassVar[frozenset[Feature]]
    measures: ClassVar[tuple[str, ...]] = SERVICE_MEASURES
    fallback: ClassVar[str | None] = None
    looks_ahead: ClassVar[bool] = False
    weighs_costs: ClassVar[bool] = True

    def obstacles(self, item: Item) -> list[str]:
        """Why it cannot plan this item, in words that follow its name."""
        missing = sorted(item.terms.features - self.features, key=_FEATURES.index)
        found = [f"cannot allow for {feature.value}" for feature in missing]
        if item.goal.measure not in self.measures:
            found.append(f"plans for {' or '.join(self.measures)}, not {item.goal.measure}")
        if item.goal.target is None and not self.weighs_costs:
            found.append("needs a target, as it does not weigh a shortage cost")
        return found

    @abstractmethod
    def plan(self, items: Sequence[Item], context: Context) -> list[Outcome]:
        """An outcome for each of `items`, which are checked and free of obstacles."""


def _attempt(work: Callable[[Job], Proposal], job: Job) -> Outcome:
    try:
        return work(job)
    except InputError as error:
        return error
