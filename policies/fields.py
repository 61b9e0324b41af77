"""Checks on the parameters of the built-in rules."""

from invsim.errors import MAX_UNITS, InputError, whole

from .contract import Policy


def require_whole(policy: Policy, **minimums: int) -> None:
    """Store each named field as an int, refusing fractions and values below its minimum."""
    for name, minimum in minimums.items():
        object.__setattr__(policy, name, whole(name, getattr(policy, name), minimum))


def require_levels(policy: Policy) -> None:
    # A negative reorder point makes sense with backorders.
    require_whole(policy, reorder_point=-MAX_UNITS, order_up_to=0)
    low, high = vars(policy)["reorder_point"], vars(policy)["order_up_to"]
    if low >= high:
        raise InputError(f"reorder_point ({low}) must be below order_up_to ({high}).")
