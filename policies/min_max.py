from dataclasses import dataclass

from .contract import Policy, State
from .fields import require_levels
from .registry import register


@register("min_max", "sS")
@dataclass(frozen=True)
class MinMax(Policy):
    """(s, S): at or below the reorder point, order up to a level.

    Both are in units of stock position. With a review period it is (R, s, S).

    Examples
    --------
    >>> MinMax(reorder_point=6, order_up_to=20)
    MinMax(reorder_point=6, order_up_to=20)
    """

    reorder_point: int
    order_up_to: int

    def __post_init__(self) -> None:
        require_levels(self)

    def order(self, state: State) -> int:
        if state.position <= self.reorder_point:
            return self.order_up_to - state.position
        return 0
