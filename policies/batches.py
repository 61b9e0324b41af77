from dataclasses import dataclass

from .contract import State
from .fixed_quantity import FixedQuantity
from .registry import register


@register("batches", "snQ")
@dataclass(frozen=True)
class Batches(FixedQuantity):
    """(s, nQ): order the fewest batches that lift the position above the reorder point.

    Both are in units. With a review period it is (R, s, nQ).

    Examples
    --------
    >>> Batches(reorder_point=17, quantity=7)
    Batches(reorder_point=17, quantity=7)
    """

    def order(self, state: State) -> int:
        if state.position > self.reorder_point:
            return 0
        return ((self.reorder_point - state.position) // self.quantity + 1) * self.quantity
