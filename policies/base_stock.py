from dataclasses import dataclass

from .contract import Policy, State
from .fields import require_whole
from .registry import register


@register("base_stock")
@dataclass(frozen=True)
class BaseStock(Policy):
    """Order up to a level at every review.

    The level is in units of stock position. With a review period it is (R, S).

    Examples
    --------
    >>> BaseStock(order_up_to=13).reorder_point
    12
    """

    order_up_to: int

    def __post_init__(self) -> None:
        require_whole(self, order_up_to=0)

    @property
    def reorder_point(self) -> int:
        return self.order_up_to - 1

    def order(self, state: State) -> int:
        return max(0, self.order_up_to - state.position)
