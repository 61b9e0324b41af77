"""What a compiled loop is made for, beside its rule."""

from typing import NamedTuple

import numpy as np

from invsim.engines.compiled.translate import Rule

SMALL = 2**15
"""Levels and demands in lanes of 32 bits stay below this. Twice a level, summed over a block of
periods and time 0, is then below 2**31."""


class Variant(NamedTuple):
    """The number of lanes, whether they have 32 bits, and the parts of the model in the loop."""

    width: int
    small: bool
    backorders: bool
    in_sequence: bool
    zero_lead_time: bool
    packs: bool
    hides_lost: bool
    perishes: bool
    freshest_first: bool

    @property
    def whole(self) -> type[np.int32 | np.int64]:
        return np.int32 if self.small else np.int64

    def keeps_sales(self, rule: Rule) -> bool:
        """Whether the rule sees a lane's own sales. With backorders they are the demand."""
        return not self.backorders and (rule.reads.sales or (self.hides_lost and rule.reads.demand))
