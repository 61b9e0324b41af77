"""The order of least expected cost, from the simulated lost-sales stock at its arrival.

One more unit pays if it saves a lost sale. Otherwise it is held until it is sold, or until a later
order would have brought it anyway. With steady demand and no lead time that is the textbook ratio,
shortage / (shortage + holding). Before demand falls, as after a promotion, it orders less.
"""

import math
from dataclasses import dataclass

import numba
import numpy as np

from invsim.model.demand import Floats
from invsim.model.snapshot import OpenOrder, Snapshot
from invsim.policies.contract import Policy, State

from ..forecasting.paths import WORLDS, DemandModel, draw_worlds
from ..items.item import Terms

AFTERMATH = 2  # periods for which leftovers are followed, after those that the order must cover
LEAD_TIME_SHIFT = 0.8  # found on Poisson demand; see `_worth_of_a_sale`
PATHS = 1000  # their luck adds about 0.1% to an order's cost
MOST_DRAWS = 2_000_000


@dataclass(frozen=True, eq=False)
class CheapestOrder(Policy):
    """The rule for one SKU, at the review that comes `step` periods after its forecast."""

    terms: Terms
    model: DemandModel
    caution: float
    seed: int
    step: int = 0

    def quantity(self, stock: Snapshot) -> int:
        paths = self._paths()
        supply = supply_of(stock, paths.shape[1])[None]
        return int(cheapest_orders(paths, self.terms, np.array([self.caution]), supply)[0])

    def order(self, state: State) -> int:
        orders = zip(state.outstanding.tolist(), state.placed_at + state.lead_time, strict=True)
        open_orders = tuple(OpenOrder(*each) for each in orders)
        return self.quantity(Snapshot(state.on_hand, 0, open_orders, time=state.time))

    def starting_stock(self) -> int:
        return int(full_shelf(self._paths(), self.terms, np.array([self.caution]))[0])

    def _paths(self) -> Floats:
        rng, count = np.random.default_rng(self.seed), path_count(self.terms, PATHS)
        return demand_paths(self.model, self.step, reach(self.terms), count, rng)


def supply_of(stock: Snapshot, periods: int) -> Floats:
    """The units on hand, and then those that arrive after each of the next `periods`."""
    supply = np.zeros(periods + 1)
    supply[0] = stock.on_hand
    for quantity, due, _ in stock.open_orders:
        if due - stock.time <= periods:
            supply[round(due - stock.time)] += quantity
    return supply


def stockout_risk(model: DemandModel, stock: Snapshot, periods: int, seed: int) -> float:
    """The chance that a sale is lost in the next `periods`.

    Examples
    --------
    Poisson demand of 2 exceeds 3 units with a chance of 0.143.

    >>> round(stockout_risk(DemandModel(np.array([2.0]), np.array([2.0])), Snapshot(3), 1, 0), 1)
    0.1
    """
    if not periods:
        return 0.0
    paths = demand_paths(model, 0, periods, PATHS, np.random.default_rng(seed))
    short = paths.cumsum(axis=1) > supply_of(stock, periods)[:-1].cumsum()
    return float(short.any(axis=1).mean())


def reach(terms: Terms) -> int:
    """The periods of forecast that one order depends on."""
    review = terms.review_period or 1
    return terms.exposure + review * math.ceil(AFTERMATH / review)


def path_count(terms: Terms, usual: int) -> int:
    """A dear shortage is a rare one, and takes more paths to see."""
    return round(usual * min(max(shortage_odds(terms) / 10, 1), 8))


def demand_paths(
    model: DemandModel, step: int, periods: int, count: int, rng: np.random.Generator
) -> Floats:
    """About `count` rows of demand, in the `periods` that follow the first `step` of a forecast."""
    mean, variance = (np.resize(each, step + periods)[step:] for each in model[:2])
    ahead, count = model._replace(mean=mean, variance=variance), min(count, MOST_DRAWS // periods)
    return draw_worlds(ahead, periods * max(1, count // WORLDS), rng).reshape(-1, periods)


def shortage_odds(terms: Terms) -> float:
    """What a lost sale costs in periods of holding, given that its unit was never bought."""
    return (terms.costs.shortage - terms.costs.unit) / terms.costs.holding


def full_shelf(paths: Floats, terms: Terms, caution: Floats) -> Floats:
    """Stock that lasts until a second order comes, as a start for a replay."""
    shortage = shortage_odds(terms) * caution
    ratio = shortage / (shortage + terms.exposure)
    return np.asarray(np.quantile(paths[:, : terms.exposure].sum(axis=1), ratio, method="lower"))


def cheapest_orders(paths: Floats, terms: Terms, caution: Floats, supply: Floats) -> Floats:
    """Units to order now, after pack and minimum, for each row of `caution` and `supply`.

    `caution` multiplies the shortage cost. `supply` has the units on hand, and then those that
    arrive after each period of `paths`.

    Examples
    --------
    With 4 on hand and 2 due after the first period, 1 is left for the third period's 5.

    >>> from invsim import Costs
    >>> terms = Terms(lead_time=2, costs=Costs(holding=1, shortage=9))
    >>> cheapest_orders(np.array([[6.0, 1, 5]]), terms, np.ones(1), np.array([[4.0, 2, 0, 0]]))
    array([4.])
    """
    review, supplier = terms.review_period or 1, terms.supplier
    lead_time, smallest = terms.exposure - review, supplier.round_up(1)
    later = paths[:, lead_time:]
    shortage = _worth_of_a_sale(caution * shortage_odds(terms), terms, max(later.mean(), 1e-9))
    needs = np.sort(later.reshape(len(paths), -1, review).sum(axis=2), axis=0)
    # What later orders bring the stock up to.
    levels = needs[(shortage / (shortage + review) * (len(paths) - 1e-6)).astype(int)]
    timing, sizes = (lead_time, review), (float(smallest), float(supplier.pack_size))
    return np.asarray(_cheapest(paths, supply, shortage, levels + smallest - 1, timing, sizes))


def _worth_of_a_sale(shortage: Floats, terms: Terms, mean_demand: float) -> Floats:
    """The shortage cost, corrected for what happens after the periods that are simulated."""
    review, smallest = terms.review_period or 1, terms.supplier.round_up(1)
    lead_time, cycle = terms.exposure - review, max(review, smallest / mean_demand)
    # Orders placed before this one is sold count on its leftovers, so a sale saved now is partly
    # one lost later. That is why the myopic rule orders too much under lost sales.
    shortage = shortage * math.exp(-LEAD_TIME_SHIFT * lead_time / (lead_time + cycle))
    # A lost sale also leaves a large order on the shelf for longer.
    return np.asarray(shortage + (smallest - 1) / (2 * mean_demand))


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _cheapest(
    paths: Floats,
    supply: Floats,
    shortage: Floats,
    levels: Floats,
    timing: tuple[int, int],
    sizes: tuple[float, float],
) -> Floats:
    (lead_time, review), (smallest, pack) = timing, sizes
    count, periods = paths.shape
    orders, left = np.zeros(len(supply)), np.zeros(count)
    for case in range(len(supply)):
        due, most = supply[case], 0.0
        for path in range(count):
            stock, wanted = due[0], 0.0
            for t in range(lead_time):
                stock = max(stock - paths[path, t], 0.0) + due[t + 1]
            for t in range(lead_time, lead_time + review):
                wanted += paths[path, t]
            left[path], most = stock, max(most, wanted - stock)
        # Bisect for the last pack that pays. Then see whether that order beats none.
        low, high, decided = smallest, smallest + pack * math.ceil(most / pack), most <= 0
        while not decided:
            decided = low >= high
            more = low if decided else low + pack * math.ceil((high - low) / pack / 2)
            less, extra = 0.0 if decided else more - pack, 0.0
            for path in range(count):
                small, large = left[path] + less, left[path] + more
                for t in range(lead_time, periods):
                    if t > lead_time and (t - lead_time) % review == 0:
                        small = max(small, levels[case, (t - lead_time) // review])
                        if small >= large:
                            break
                    demand = paths[path, t]
                    extra -= shortage[case] * (min(large, demand) - min(small, demand))
                    small, large = max(small - demand, 0.0), max(large - demand, 0.0)
                    extra += large - small
                    small, large = small + due[t + 1], large + due[t + 1]
            if decided:
                orders[case] = more * (extra < 0)
            elif extra < 0:
                low = more
            else:
                high = less
    return orders
