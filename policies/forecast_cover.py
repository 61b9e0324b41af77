import math
from dataclasses import dataclass

from invsim.errors import number, positive

from .contract import Policy, State, memory, tunable
from .registry import register


@register("forecast_cover")
@dataclass
class ForecastCover(Policy):
    """Order up to a smoothed forecast of the demand over the lead time and some more periods.

    Parameters
    ----------
    cover
        Periods of forecast demand to hold beyond the lead time.
    smoothing
        The weight of the latest period in the forecast, which the policy remembers.

    Examples
    --------
    >>> ForecastCover(cover=2.5, smoothing=0.1)
    ForecastCover(cover=2.5, smoothing=0.1)
    """

    cover: float = tunable(0.0, 10.0)
    smoothing: float = tunable(0.01, 0.5, default=0.1)
    _forecast: float = memory(0.0)
    _last_time: float = memory(0.0)
    _last_total: int = memory(0)

    def __post_init__(self) -> None:
        self.cover = number("cover", self.cover)
        self.smoothing = positive("smoothing", self.smoothing, maximum=1)

    def order(self, state: State) -> int:
        elapsed = state.time - self._last_time
        if elapsed > 0:
            rate = (state.total_demand - self._last_total) / elapsed
            # Early on, a plain average beats smoothing from a forecast of nothing.
            weight = max(1 - (1 - self.smoothing) ** elapsed, elapsed / state.time)
            self._forecast += weight * (rate - self._forecast)
            self._last_time, self._last_total = state.time, state.total_demand
        return max(0, math.ceil(self._forecast * (state.lead_time + self.cover)) - state.position)
