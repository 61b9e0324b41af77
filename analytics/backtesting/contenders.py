"""What a backtest can replay, and what each would have done at one origin."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from invsim.errors import InputError, one_of
from invsim.model.demand import whole_units
from invsim.model.distributions import Distribution
from invsim.model.patterns import Replay
from invsim.model.system import level_of
from invsim.policies import context as policy_context
from invsim.policies.contract import Policy, State
from invsim.policies.min_max import MinMax
from invsim.policies.references import from_library
from invsim.policies.registry import aliases_of, get_policy, name_of, registered

from ..items.item import Item
from ..methods.contract import Context, Method, Outcome
from ..methods.registry import METHODS, propose
from ..parallel.runner import Runner
from ..planning.ordering import LeastCost, ways_to_order
from ..search.tuning import tune
from .scores import Planned

_TUNING_PERIODS = 1000

Choice: TypeAlias = str | Policy | type[Policy]


class Contender(NamedTuple):
    """`decide` gives each wanted SKU's plan for the context's horizon, or None."""

    name: str
    decide: Callable[[Context], list[Planned | None]]
    looks_ahead: bool = False


def contender(choice: Choice, default: Method) -> Contender:
    """Schedules and orders are those of the `default` method."""
    if isinstance(choice, Policy):
        own = type(choice).__repr__ is not object.__repr__
        name = repr(choice) if own else name_of(type(choice))
        return Contender(name, functools.partial(_as_given, choice))
    if isinstance(choice, type) and issubclass(choice, Policy):
        return Contender(name_of(choice), functools.partial(_tuned, choice))
    policies = [label for name in registered() for label in (name, *aliases_of(name))]
    name = one_of("method", choice, [*METHODS, "schedule", "order", *policies])
    if name in METHODS:
        method = METHODS[name]
        return Contender(name, functools.partial(_plans, method, False), method.looks_ahead)
    if name == "schedule":
        return Contender(name, functools.partial(_plans, default, True), default.looks_ahead)
    if name == "order":
        return Contender(name, functools.partial(_orders, default), default.looks_ahead)
    return contender(get_policy(name), default)


def _plans(method: Method, moving: bool, context: Context) -> list[Planned | None]:
    return _planned(propose(method, replace(context, moving=moving)), context, moving)


def _orders(method: Method, context: Context) -> list[Planned | None]:
    ways = ways_to_order(method, replace(context, moving=True), context.horizon)
    return _planned(ways, context, True)


def _planned(
    outcomes: Sequence[Outcome | LeastCost], context: Context, moving: bool
) -> list[Planned | None]:
    plans: list[Planned | None] = []
    for item, outcome in zip(context.catalogue.chosen, outcomes, strict=True):
        if isinstance(outcome, InputError):
            plans.append(None)
        elif isinstance(outcome, LeastCost):
            rules = [replace(outcome.policy, step=step) for step in range(context.horizon)]
            plans.append(Planned(item, rules, outcome.method))
        else:
            promise, steps, policies = outcome.promise, outcome.steps, [outcome.policy]
            if moving and steps:
                pairs = zip(steps.reorder_point, steps.order_up_to, strict=True)
                policies = [MinMax(int(point), int(level)) for point, level in pairs]
            # Without a forecast, a range is for the long run, and not for a window.
            ends = (promise.low, promise.high) if steps else (np.nan, np.nan)
            planned = Planned(item, policies, outcome.method, promise.estimate, *ends)
            waste = promise.waste_share
            plans.append(planned if waste is None else planned._replace(promised_waste=waste))
    return plans


def _as_given(policy: Policy, context: Context) -> list[Planned | None]:
    name = name_of(type(policy))
    return [
        Planned(item, [_informed(policy, item)], name) if _has_sold(item) else None
        for item in context.catalogue.chosen
    ]


def _tuned(kind: type[Policy], context: Context) -> list[Planned | None]:
    # A user's policy may not exist in another process.
    runner = context.runner if from_library(kind) else Runner()
    work = functools.partial(_tune, kind, context.seed)
    return runner.map(work, context.catalogue.chosen, "Tuning" if context.progress else None)


def _tune(kind: type[Policy], seed: int, item: Item) -> Planned | None:
    """Tune on a replay of the SKU's past, and promise what that replay delivered."""
    if not (_has_sold(item) and (item.goal.target or item.terms.weighs_shortage)):
        return None
    past = item.terms.system(Replay(whole_units("Demand", item.history)))
    periods = None
    if policy_context.has_start(kind):  # it may need probabilities, which a replay lacks
        past, periods = item.system, _TUNING_PERIODS
    target = item.goal.target
    tuned = tune(past, kind, target=target, periods=periods, replications=1, seed=seed)
    promised = float(tuned.simulation.runs["fill_rate"].mean())
    return Planned(item, [_informed(tuned.policy, item)], name_of(kind), promised)


@dataclass(frozen=True)
class _Informed(Policy):
    """A policy whose `start` is told the distribution of the past, and not the sales to come."""

    policy: Policy
    demand: Distribution
    reorder_point: int | None
    order_up_to: int | None

    def start(self, context: policy_context.Context) -> None:
        self.policy.start(replace(context, demand=self.demand))  # type: ignore[attr-defined]

    def order(self, state: State) -> int:
        return self.policy.order(state)


def _informed(policy: Policy, item: Item) -> Policy:
    if not policy_context.has_start(type(policy)):
        return policy
    past = item.system.demand
    assert isinstance(past, Distribution)
    levels = level_of(policy, "reorder_point"), level_of(policy, "order_up_to")
    return _Informed(policy, past, *levels)


def _has_sold(item: Item) -> bool:
    try:
        item.check()
    except InputError:
        return False
    return True
