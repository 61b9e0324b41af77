from dataclasses import dataclass

from .contract import Policy, State
from .fields import require_whole
from .registry import register


@register("constant_order")
@dataclass(frozen=True)
class ConstantOrder(Policy):
    """Order the same units at every review, whatever the stock.

    Stock grows without end unless the quantity is below the mean demand between reviews.

    Examples
    --------
    >>> ConstantOrder(quantity=4).quantity
    4
    """

    quantity: int

    def __post_init__(self) -> None:
        require_whole(self, quantity=0)

    def order(self, state: State) -> int:
        return self.quantity
