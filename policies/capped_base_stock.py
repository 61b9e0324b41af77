from dataclasses import dataclass

from .contract import Policy, State
from .fields import require_whole
from .registry import register


@register("capped_base_stock")
@dataclass(frozen=True)
class CappedBaseStock(Policy):
    """Base stock with no order above a cap.

    Both are in units. Under lost sales the cap evens out the orders in the pipeline.

    Examples
    --------
    >>> CappedBaseStock(order_up_to=20, cap=6).cap
    6
    """

    order_up_to: int
    cap: int

    def __post_init__(self) -> None:
        require_whole(self, order_up_to=0, cap=1)

    def order(self, state: State) -> int:
        return max(0, min(self.cap, self.order_up_to - state.position))
