"""Hypothesis strategies for demands, policies and systems. They shrink to small, plain ones."""

import inspect
import math
from collections.abc import Mapping

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from invsim.errors import InputError
from invsim.model.costs import Costs
from invsim.model.demand import Demand
from invsim.model.distributions import Discrete, NegativeBinomial, Poisson
from invsim.model.patterns import Replay
from invsim.model.supply import RandomLeadTime, Supplier
from invsim.model.system import Customers, System
from invsim.policies.contract import Policy
from invsim.policies.fields import holds_several, shaped_like
from invsim.policies.min_max import MinMax
from invsim.policies.registry import (
    build_policy,
    declared_bounds,
    default_of,
    get_policy,
    is_whole,
    name_of,
)

Parameters = Mapping[str, object]


def _pmfs(largest: int) -> st.SearchStrategy[Discrete]:
    weights = st.dictionaries(st.integers(0, largest), st.integers(1, 9), min_size=1, max_size=5)
    return weights.map(lambda w: Discrete({k: v / sum(w.values()) for k, v in w.items()}))


def demands() -> st.SearchStrategy[Demand]:
    """Distributions of a few units per period: any pmf, Poisson or negative binomial.

    Examples
    --------
    >>> from hypothesis import find
    >>> find(demands(), lambda demand: demand.mean > 0).mean
    1.0
    """
    return st.one_of(
        _pmfs(15),
        st.builds(Poisson, st.floats(0.05, 10)),
        st.builds(NegativeBinomial, st.floats(0.1, 4), st.floats(0.2, 0.9)),
    )


def histories() -> st.SearchStrategy[Replay]:
    """Replays of up to 40 periods of up to 30 units, which shrink to a trace that can be read.

    Examples
    --------
    >>> from hypothesis import find
    >>> find(histories(), lambda history: history.length > 1).quantities.tolist()
    [0, 0]
    """
    units = st.integers(0, 30)
    # Left alone, Hypothesis favours lists too short for a second order to go out.
    return (st.lists(units, min_size=1) | st.lists(units, min_size=20, max_size=40)).map(
        lambda quantities: Replay(quantities[:40])
    )


def policies(
    policy: str | type[Policy] | Policy = MinMax, parameters: Parameters | None = None
) -> st.SearchStrategy[Policy]:
    """Policies of one name or class, or just the one given.

    `parameters` maps fields to values or strategies. Other fields are drawn from their `tunable`
    bounds (arrays too), keep their default, or are drawn from 0 to 40 units. Values that the
    class refuses are passed over.

    Examples
    --------
    >>> from hypothesis import find
    >>> find(policies("base_stock"), lambda policy: policy.order_up_to > 3)
    BaseStock(order_up_to=4)
    """
    if isinstance(policy, Policy):
        return st.just(policy)
    kind = get_policy(policy) if isinstance(policy, str) else policy
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(f"Expected a policy, its class or its name, not {policy!r}.")
    given, bounds = parameters or {}, declared_bounds(kind)
    fields = {n: v if isinstance(v, st.SearchStrategy) else st.just(v) for n, v in given.items()}
    for name, field in inspect.signature(kind).parameters.items():
        if name in fields or (name not in bounds and field.default is not field.empty):
            continue
        low, high = bounds.get(name, (0, 40))
        high = high if math.isfinite(high) else max(low, 0) + 40
        if holds_several(default := default_of(kind, field)):
            fields[name] = _several(default, low, high)
        elif is_whole(field):
            fields[name] = st.integers(int(low), int(high))
        elif field.annotation in (float, "float") or name in bounds:
            fields[name] = st.floats(low, high, allow_subnormal=False)
        else:
            raise InputError(
                f"Cannot draw {name} of {name_of(kind)!r}. Give it a default, a value in "
                "parameters, or the type int or float."
            )

    def build(values: dict[str, object]) -> Policy:
        try:
            return build_policy(kind, values)
        except InputError:
            reject()

    return st.fixed_dictionaries(fields).map(build)


def _several(example: object, low: float, high: float) -> st.SearchStrategy[object]:
    """Arrays or tuples like `example`, with each number between the bounds."""
    model, numbers = np.asarray(example), st.floats(low, high, allow_subnormal=False)
    drawn = arrays(float, model.shape, elements=numbers)
    return drawn.map(lambda values: shaped_like(example, values.astype(model.dtype)))


def systems(**fields: object) -> st.SearchStrategy[System]:
    """Systems in whole periods. Any field of `System` may be given, as a value or a strategy.

    By default they have a distribution of demand and `MinMax`, and vary in lead time, review
    period, starting stock, customers, costs and supplier.

    Examples
    --------
    >>> from hypothesis import find
    >>> find(systems(shortage="lost"), lambda system: system.lead_time == 2).review_period
    """
    rates = st.integers(0, 9)
    shares = st.sampled_from([0, 1, 0.5])
    outages = st.lists(st.integers(0, 30).map(lambda start: (start, start + 4)), max_size=2)
    defaults = {
        "demand": demands(),
        "policy": policies(),
        "lead_time": st.integers(0, 6) | st.builds(RandomLeadTime, _pmfs(6), st.booleans()),
        "review_period": st.none() | st.integers(1, 4),
        "initial_stock": st.none() | st.integers(0, 60),
        "shortage": st.sampled_from(["lost", "backorder"])
        | st.builds(Customers, shares, st.booleans()),
        "costs": st.builds(Costs, rates, rates, rates, rates),
        "supplier": st.just(Supplier())
        | st.builds(Supplier, st.integers(1, 12), st.integers(1, 6), outages),
    }
    given = {n: v if isinstance(v, st.SearchStrategy) else st.just(v) for n, v in fields.items()}
    return st.builds(System, **(defaults | given))
