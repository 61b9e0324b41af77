"""The long-run replenishment cycle of an (s, S) system with one order at a time.

A cycle starts `shortfall` = 0..s units below S. Stock falls through the depths 0..S - s - 1
below S until a demand takes it to z <= s, where the order goes out. The next shortfall is what
sells during the lead time, min(z, D_L). The shortfall is thus a Markov chain, and each of its
steps is a convolution. Periods without demand move nothing, so only positive demands are summed.
"""

import math
from functools import cached_property

import numpy as np

from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.model.distributions import Distribution

from .convolution import certain, convolve, left_over, renewal, repeated

_SETTLED = 1e-14
_Stretch = tuple[Floats, Floats, Floats]


class Cycle:
    """The stationary cycle that is reached from a starting stock. Demand must not be all zero."""

    def __init__(
        self, demand: Distribution, lead_time: int, reorder_point: int, order_up_to: int, start: int
    ) -> None:
        self.demand, self.lead_time = demand, lead_time
        self.reorder_point, self.order_up_to = reorder_point, order_up_to
        self.quantity = order_up_to - reorder_point
        self.pmf = demand.dense(max(order_up_to, start) + 1)
        self.sizes = np.append(0, self.pmf[1:]) / demand.positive_share
        self.hits = renewal(self.sizes, max(order_up_to, start) - reorder_point)
        self.lead_pmf, self.lead_visits = self._lead_time_demand()
        self.lead_at_least = 1 - np.cumsum(self.lead_pmf) + self.lead_pmf
        self.shortfall = self._stationary(self._after_lead_time(self._first_order(start)))
        self.visits, self.landing = self._descend(self.shortfall, order_up_to)
        self.at_order = _with_stockouts(self.landing, 1).clip(0)

    def _lead_time_demand(self) -> tuple[Floats, Floats]:
        """The probabilities of D_L, and those of D_1, ..., D_L summed, up to s."""
        size = self.reorder_point + 1
        if self.lead_time == 0:
            return certain(0, size), np.zeros(size)

        def join(a: tuple[Floats, Floats], b: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
            return convolve(a[0], b[0], size), a[1] + convolve(a[0], b[1], size)

        return repeated((self.pmf[:size], self.pmf[:size]), self.lead_time, join)

    def _descend(self, shortfall: Floats, top: int) -> tuple[Floats, Floats]:
        """The chance of visiting each depth below `top`, and of landing on z = 0..s unharmed."""
        depths = top - self.reorder_point
        visits = convolve(shortfall, self.hits, depths)
        return visits, convolve(visits, self.sizes, top + 1)[..., depths:][..., ::-1]

    def _first_order(self, start: int) -> Floats:
        if start <= self.reorder_point:
            return certain(start, self.reorder_point + 1)
        return _with_stockouts(self._descend(np.ones(1), start)[1], 1)

    def _after_lead_time(self, at_order: Floats) -> Floats:
        above = at_order.sum() - np.cumsum(at_order)
        return np.asarray(at_order * self.lead_at_least + above * self.lead_pmf)

    def _step(self, shortfall: Floats) -> Floats:
        landing = self._descend(shortfall, self.order_up_to)[1]
        return self._after_lead_time(_with_stockouts(landing, shortfall.sum()))

    def _stationary(self, law: Floats) -> Floats:
        for _ in range(40):
            law, previous = self._step(law), law
            if np.linalg.norm(law - previous) < _SETTLED:
                return law.clip(0)
        # The chain is periodic or mixes slowly. GMRES only adds combinations of the changes from
        # step to step, so it finds the long-run average from this start, even among many.
        from scipy.sparse.linalg import LinearOperator, gmres

        size = len(law)
        change = LinearOperator((size, size), lambda x: x - self._step(x), dtype=float)
        restart = min(size, 1500, 50_000_000 // size)
        correction, _ = gmres(
            change, -change @ law, rtol=0, atol=_SETTLED, restart=restart, maxiter=5
        )
        law = law + correction
        if np.linalg.norm(change @ law) > 100 * _SETTLED:
            raise InputError("This stock settles too slowly for an exact answer. Simulate it.")
        return np.asarray(law.clip(0) / law.clip(0).sum())

    def totals(self) -> dict[str, float]:
        """One cycle's expected `model.measures.TOTALS`, all but the costly ``cycle_fill``."""
        stocks = np.arange(self.reorder_point + 1)
        waiting = self.visits / self.demand.positive_share
        periods = waiting.sum() + self.lead_time
        at_order = self.at_order @ stocks
        ordered = self.order_up_to - at_order
        demand = max(ordered, self.demand.mean * periods)
        # `waiting` counts the stock before each period's demand; the measure is the stock after.
        held = waiting @ (self.order_up_to - np.arange(self.quantity))
        held += at_order - (self.order_up_to - self.shortfall @ stocks)
        return {
            "demand": demand,
            "sold": ordered,
            "lost": demand - ordered,
            "orders": 1,
            "ordered": ordered,
            "position_at_orders": at_order,
            "on_hand_time": max(0, held + self.at_order @ left_over(self.lead_visits)),
            "backlog_time": 0,
            "on_order_time": ordered * self.lead_time,
            "cycles": 1,
            "full_cycles": self.no_shortage,
            "cycle_time": periods,
            "cycle_fill": math.nan,
        }

    @cached_property
    def no_shortage(self) -> float:
        return float(np.clip(self.landing @ np.cumsum(self.lead_pmf), 0, 1))

    def cycle_fill_rate(self) -> float:
        """E[min(1, z0 / X)] for the starting stock z0 and the cycle's demand X.

        A ratio is no convolution, but 1 / X is the integral of exp(-tX) over t, and exp(-tX)
        splits into a factor per period. So the integral is taken over a few dozen rates t.
        """
        largest = self.order_up_to + (self.lead_time + 1) * float(self.demand.table[0][-1])
        smallest = self.quantity if self.lead_time else self.order_up_to
        step = 0.4
        grid = np.arange(-3.2, math.log(25 * largest / smallest) + step, step)
        rates = np.exp(grid - np.exp(-grid)) / largest
        weights = step * rates * (1 + np.exp(-grid))
        parts = np.array_split(rates, min(len(rates), 1 + len(rates) * self.order_up_to // 500_000))
        short_cycles = weights @ np.concatenate([self._short_cycles(part) for part in parts])
        return float(min(1, self.no_shortage + short_cycles))

    def _short_cycles(self, rates: Floats) -> Floats:
        """E[z0 exp(-tX); X > z0] for each rate t."""
        top, size = self.order_up_to, self.reorder_point + 1
        decay = np.exp(-np.outer(rates, np.arange(top + 1)))
        values, chances = self.demand.table
        far = values > top
        beyond = np.array([chances[far] @ np.exp(-t * (values[far] - top)) for t in rates])
        # overrun[t, y] = E[exp(-t (D - y)); D > y] for one period's demand D.
        overrun = convolve(np.append(0, self.pmf[top:0:-1]), decay * decay[:, 1:2], top + 1)
        overrun = (overrun + beyond[:, None] * decay)[:, ::-1]
        one_period = (self.pmf[:size], overrun[:, :size], self.pmf[0] + overrun[:, :1])

        def join(a: _Stretch, b: _Stretch) -> _Stretch:
            return convolve(a[0], b[0], size), a[1] * b[2] + convolve(a[0], b[1], size), a[2] * b[2]

        stocks = top - np.arange(size)
        visits, landing = self._descend(self.shortfall * stocks * decay[:, stocks], top)
        at_trigger = (visits * overrun[:, : size - 1 : -1]).sum(axis=1) / self.demand.positive_share
        if self.lead_time == 0:
            return np.asarray(at_trigger)
        _, lead_overrun, lead_decay = repeated(one_period, self.lead_time, join)
        return np.asarray(at_trigger * lead_decay[:, 0] + (landing * lead_overrun).sum(axis=1))


def _with_stockouts(landing: Floats, mass: float) -> Floats:
    """The stock at ordering: a demand that overshoots the shelf leaves 0."""
    return np.append(mass - landing[1:].sum(), landing[1:])
