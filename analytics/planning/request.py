"""The settings of `plan`, which `schedule` and `order` share, and what they lead to."""

import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import ParamSpec, TypeVar

from invsim.errors import InputError, suggestion, warn, whole
from invsim.io.drivers import with_future
from invsim.io.opening.sources import Source
from invsim.model.costs import Costs
from invsim.model.history import SalesHistory
from invsim.model.periods import lead_time_in_periods
from invsim.model.supply import Supplier

from ..correctors.contract import Corrector
from ..forecasting.own import Checked
from ..forecasting.registry import as_forecaster
from ..forecasting.resumed import Resumed
from ..items.catalogue import Catalogue, LeadTime, Life, catalogue_of
from ..items.item import Goal, Item
from ..methods.contract import Context, Method
from ..methods.registry import choose_method
from ..parallel.backends import worker_count
from ..parallel.cluster import check_scheduler
from ..parallel.kept import Resume, WorkFolder, keeping
from ..parallel.runner import Runner

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

MAX_HORIZON = 3660
_HORIZON_SHARE = 0.4 / 3  # of the history, where no horizon is given
_YEAR = {"day": 365, "week": 52, "month": 12}


@dataclass(frozen=True)
class Request:
    """See `plan`."""

    lead_time: LeadTime = None
    target: float | None = None
    method: str | None = None
    measure: str = "fill_rate"
    order_up_to: int | None = None
    order_quantity: int | None = None
    order_cover: float | None = None
    costs: Costs | None = None
    supplier: Supplier | None = None
    review_period: int | None = None
    distribution: str = "empirical"
    corrector: Corrector | None = None
    items: Source | None = None
    seed: int = 0
    workers: int | None = None
    progress: bool = False
    only: Sequence[str] | None = None
    horizon: int | str | None = None
    future: Source | None = None
    forecaster: object = None
    scheduler: str | None = None
    resume: Resume = None
    shelf_life: Life = None

    @contextmanager
    def opened(self) -> Iterator["Request"]:
        """The request with its folder of unfinished work open, until the block succeeds."""
        with keeping(self.resume, self.progress) as folder:
            yield replace(self, resume=folder)

    def checked(self, demand: object, moving: bool = False) -> tuple[Method, Context]:
        """The method to plan `demand` by, and all that it needs."""
        if self.future is not None and isinstance(demand, SalesHistory):
            demand = with_future(demand, self.future)
        sizes = self.order_up_to, self.order_quantity, self.order_cover
        catalogue = catalogue_of(
            demand,
            Goal(self.target, self.measure, *sizes),
            lead_time=self.lead_time,
            review_period=self.review_period,
            supplier=self.supplier,
            costs=self.costs,
            distribution=self.distribution,
            table=self.items,
            only=self.only,
            shelf_life=self.shelf_life,
        )
        require_goal(catalogue)
        method = choose_method(self.method, catalogue, self.corrector)
        ahead = {"future": self.future, "forecaster": self.forecaster}
        ahead |= {} if moving else {"horizon": self.horizon}
        unused = [name for name, value in ahead.items() if value is not None]
        if unused and not method.looks_ahead:
            names = " and ".join(f"{name} (--{name})" for name in unused)
            warn(f"The method {method.name} makes no forecast, so it has no use for {names}.")
        seed = whole("seed", self.seed)
        folder = self.resume if isinstance(self.resume, WorkFolder) else None
        forecaster = as_forecaster(self.forecaster, seed, worker_count(self.workers))
        if folder and not isinstance(forecaster, Checked):
            forecaster = Resumed(forecaster, folder)
        horizon = _horizon(self.horizon, catalogue)
        if self.scheduler is not None:
            check_scheduler(self.scheduler)
        return method, Context(
            catalogue,
            forecaster,
            self.corrector,
            seed,
            Runner(self.workers, self.scheduler, folder),
            self.progress,
            horizon,
            moving,
        )


def with_settings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Spell out a function's `**settings` as those of `plan`, and refuse any other keyword."""
    own = inspect.signature(function)
    *first, _ = own.parameters.values()
    settings = inspect.signature(Request).parameters.values()
    shown = own.replace(parameters=[*first, *(s.replace(kind=s.KEYWORD_ONLY) for s in settings)])

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name in sorted(keywords.keys() - shown.parameters):
            raise TypeError(
                f"{function.__name__}() got an unexpected keyword argument {name!r}. "
                + suggestion(name, shown.parameters)
            )
        return function(*arguments, **keywords)

    checked.__signature__ = shown  # type: ignore[attr-defined]
    return checked


def require_goal(catalogue: Catalogue) -> None:
    if not any(item.goal.target or item.terms.weighs_shortage for item in catalogue.items):
        raise InputError(
            "Give the service to reach (target=0.95, or --target 0.95), or both a holding and a "
            "shortage cost (--holding-cost, --shortage-cost)."
        )
    for note in dict.fromkeys(note for item in catalogue.items for note in _idle_costs(item)):
        warn(note)
    if any(i.terms.costs.waste for i in catalogue.items) and not any(
        item.terms.shelf_life for item in catalogue.items
    ):
        warn("The waste cost (--waste-cost) is not charged without a shelf life (--shelf-life).")


def _idle_costs(item: Item) -> Iterator[str]:
    """A sentence for each cost that cannot shape the plan as the user probably expects."""
    terms, costs = item.terms, item.terms.costs
    if costs.backlog and terms.shortage == "lost":
        yield "The backlog cost is not charged, since sales are lost. Give a shortage cost."
    if (
        costs.shortage
        and costs.backlog not in (None, costs.shortage)
        and terms.shortage == "backorder"
    ):
        yield "The shortage cost is not charged: all customers wait, at the backlog cost."
    if terms.shelf_life and terms.weighs_shortage and not costs.waste + costs.unit:
        yield (
            "Scrapped units cost nothing here, so the least cost wastes freely. Give their price "
            "as the waste cost (--waste-cost)."
        )
    if not (costs.holding or terms.weighs_shortage) and item.goal.target:
        if costs.shortage or (costs.backlog and terms.shortage != "lost"):
            yield "Without a holding cost, a shortage cost only counts in the cost."
        if costs.order:
            yield "Without a holding cost, an order cost does not size the orders."
    if item.seeks_cheapest and not (costs.order or terms.weighs_shortage):
        yield (
            "With a holding cost and no order cost, the cheapest orders are tiny. Give an order "
            "cost, or size the orders with order_cover (--order-cover)."
        )


def _horizon(given: int | str | None, catalogue: Catalogue) -> int:
    if given is None:
        periods = catalogue.history.quantities.shape[1] if catalogue.history else 0
        return max(1, min(round(_HORIZON_SHARE * periods), _YEAR.get(catalogue.period or "", 365)))
    return in_whole_periods("horizon", given, catalogue.period)


def in_whole_periods(name: str, given: int | str, period: str | None) -> int:
    """A length of time that is given in periods, or as text with a unit."""
    if isinstance(given, str):
        try:
            given, rounding = lead_time_in_periods(given, period)
        except InputError as error:
            raise InputError(f"{name} is written like a lead time. {error}") from None
        if rounding:
            warn(f"{name} was rounded to {given} {period or 'period'}s.")
    return whole(name, given, 1, MAX_HORIZON)
