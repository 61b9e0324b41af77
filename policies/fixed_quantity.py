from dataclasses import dataclass

from invsim.errors import MAX_UNITS

from .contract import Policy, State
from .fields import require_whole
from .registry import register


@register("fixed_quantity", "sQ")
@dataclass(frozen=True)
class FixedQuantity(Policy):
    """(s, Q): at or below the reorder point, order one batch.

    Both are in units.

    Examples
    --------
    >>> FixedQuantity(reorder_point=8, quantity=12).order_up_to
    20
    """

    reorder_point: int
    quantity: int

    def __post_init__(self) -> None:
        require_whole(self, reorder_point=-MAX_UNITS, quantity=1)

    @property
    def order_up_to(self) -> int:
        """The highest position that an order can reach."""
        return self.reorder_point + self.quantity

    def order(self, state: State) -> int:
        return self.quantity if state.position <= self.reorder_point else 0
