from dataclasses import dataclass

from .contract import Policy, State
from .fields import require_levels, require_whole
from .registry import register


@register("capped_min_max", "sS_capped")
@dataclass(frozen=True)
class CappedMinMax(Policy):
    """(s, S) with no order above a cap.

    All three are in units. From Bijvank, Bhulai and Huh, EJOR 241(2), 2015.

    Examples
    --------
    >>> CappedMinMax(reorder_point=17, order_up_to=23, cap=7).cap
    7
    """

    reorder_point: int
    order_up_to: int
    cap: int

    def __post_init__(self) -> None:
        require_levels(self)
        require_whole(self, cap=1)

    def order(self, state: State) -> int:
        if state.position <= self.reorder_point:
            return min(self.cap, self.order_up_to - state.position)
        return 0
