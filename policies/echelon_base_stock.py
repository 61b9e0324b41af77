from dataclasses import dataclass
from typing import ClassVar

from .base_stock import BaseStock
from .contract import State
from .registry import register


@register("echelon_base_stock")
@dataclass(frozen=True)
class EchelonBaseStock(BaseStock):
    """Order the echelon's position up to a level at every review.

    The level is in units, of this location and all those downstream. At a location that supplies
    no other, it is `BaseStock`.

    Examples
    --------
    >>> EchelonBaseStock(order_up_to=22).order_up_to
    22
    """

    echelon_levels: ClassVar[bool] = True

    def order(self, state: State) -> int:
        return max(0, self.order_up_to - state.echelon_position)
