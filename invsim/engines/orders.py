"""What counts as an order, the error when a policy gives none, and the stock system's say."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from invsim.errors import MAX_UNITS, InputError, PolicyError
from invsim.model.supply import Supplier, rounded
from invsim.policies.contract import Policy, State
from invsim.policies.min_max import MinMax
from invsim.policies.registry import name_of


@dataclass(frozen=True)
class _FixedMinMax(MinMax):
    """(s, S) under the order rule ``fixed_quantity``."""

    def order(self, state: State) -> int:
        if state.position > self.reorder_point:
            return 0
        return max(self.order_up_to - self.reorder_point, self.reorder_point - state.position)


def obeying(policy: Policy, supplier: Supplier) -> Policy:
    """The policy as the supplier's `order_rule` makes it act, before packs and the minimum."""
    if supplier.order_rule != "fixed_quantity" or isinstance(policy, _FixedMinMax):
        return policy
    if type(policy) is not MinMax:
        raise InputError(
            f"The order rule fixed_quantity is for the policy min_max, not "
            f"{name_of(type(policy))!r}. Use min_max, or another order rule."
        )
    return _FixedMinMax(policy.reorder_point, policy.order_up_to)


def ordered_at(position: int, levels: MinMax, supplier: Supplier) -> int:
    """The units that (s, S) orders at a stock position, on the supplier's terms."""
    none = np.zeros(0, np.int64)
    state = State(0, position, 0, 0, position, 0, 0, none, none, none)
    return rounded(supplier, obeying(levels, supplier).order(state))


def checked_order(policy: Policy, state: State, answer: object) -> int:
    if type(answer) is int and 0 <= answer <= MAX_UNITS - state.position:
        return answer
    if isinstance(answer, Real | np.bool_) and 0 <= (units := float(answer)) <= MAX_UNITS:
        if units and state.position + units > MAX_UNITS:
            raise failure(policy, state, f"took the position above {MAX_UNITS:,} units")
        if units.is_integer():
            return int(units)
    raise failure(
        policy, state, f"returned {answer!r}", " An order must be whole units, 0 or more."
    )


def failure(policy: Policy, state: State, what: str, fix: str = "") -> PolicyError:
    return PolicyError(
        f"Policy {name_of(type(policy))!r} {what} at time {state.time}, with "
        f"on_hand={state.on_hand}, on_order={state.on_order}, backlog={state.backlog}, "
        f"position={state.position}. It is {policy!r}.{fix}"
    )
