"""What counts as an order, and the error when a policy gives none."""

from numbers import Real

import numpy as np

from invsim.errors import MAX_UNITS, PolicyError
from invsim.policies.contract import Policy, State
from invsim.policies.registry import name_of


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
