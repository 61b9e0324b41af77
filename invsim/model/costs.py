"""What holding, shortages and orders cost."""

import math
from dataclasses import asdict, dataclass

from invsim.errors import number


@dataclass(frozen=True)
class Costs:
    """Cost rates, all in one currency.

    Parameters
    ----------
    holding
        Per unit on hand per period.
    shortage
        Per unit lost, and per unit of backlog per period.
    order
        Per order placed.
    unit
        Per unit ordered.
    backlog
        Per unit of backlog per period, where that differs from `shortage`.
    waste
        Per unit scrapped at the end of its shelf life.

    Examples
    --------
    >>> Costs(holding=1, shortage=9, order=64).order
    64.0
    """

    holding: float = 0.0
    shortage: float = 0.0
    order: float = 0.0
    unit: float = 0.0
    backlog: float | None = None
    waste: float = 0.0

    def __post_init__(self) -> None:
        for name, rate in asdict(self).items():
            if name != "backlog" or rate is not None:
                object.__setattr__(self, name, number(f"The {name} cost", rate))


def pays_for_stock(costs: Costs, perishes: bool) -> bool:
    """Whether more stock costs more in the end: to hold it, or to buy and scrap it."""
    return costs.holding > 0 or (perishes and costs.waste + costs.unit > 0)


def economic_quantity(costs: Costs, mean_demand: float) -> float:
    """The order size in units that balances ordering and holding; 0 without a holding cost."""
    return math.sqrt(2 * costs.order * mean_demand / costs.holding) if costs.holding else 0.0
