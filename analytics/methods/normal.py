"""The textbook formula: normal demand, orders placed at exactly s, and a fill-rate target.

With G the standard normal loss function, s = μ + kσ, where σ G(k) = (1 - target) (S - s) and
μ and σ are those of the demand over the lead time.
"""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import special

from invsim.model.demand import Floats
from invsim.model.distributions import Distribution

from ..items.item import Item
from ..search.trials import SCREENS, Trials
from .checked import SIMULATED, check, proposal
from .contract import Context, Method, Outcome, Proposal

_K = np.linspace(-8, 35, 8601)
_LOG_G = np.log(np.exp(-(_K**2) / 2) / np.sqrt(2 * np.pi) - _K * special.ndtr(-_K))


class Normal(Method):
    """The formula's levels, checked by simulation as those of the paper's methods are."""

    name = "normal"
    features = SIMULATED
    measures = ("fill_rate",)
    weighs_costs = False

    def plan(self, items: Sequence[Item], context: Context) -> list[Outcome]:
        return context.each(functools.partial(_plan, seed=context.seed), items)


def _plan(item: Item, seed: int) -> Proposal:
    *levels, loss = (values[0] for values in normal_levels(item, np.array([1 - item.target])))
    pair = np.array(levels, np.int64)
    trials = Trials(item.system, "fill_rate", int(pair[1] - pair[0]), seed, exact=False)
    out_of_reach = f"normal cannot reach the target with S = {pair[1]}; raise S"
    return proposal(
        item,
        Normal.name,
        pair,
        check(trials, [pair], cycles=SCREENS[-1])[0],
        seed,
        estimate=1 - loss,
        out_of_reach=out_of_reach if 1 - loss < item.target - 1e-4 else "",
    )


def normal_levels(item: Item, losses: Floats) -> tuple[Floats, Floats, Floats]:
    """s, S and the share of demand that the formula expects to lose, for each allowed loss.

    Examples
    --------
    >>> from invsim.analytics.items.item import Goal, Terms
    >>> item = Item("tea", np.array([10.0, 20, 30]), Terms(4), Goal(order_quantity=100))
    >>> normal_levels(item, np.array([0.05]))[:2]
    (array([87.]), array([187.]))
    """
    history, demand = item.history, item.system.demand
    assert isinstance(demand, Distribution)
    periods = (item.terms.mean_lead_time or 0) + (item.terms.review_period or 1) - 1
    sampled = history is not None and len(history) > 1
    variance = np.var(np.asarray(history), ddof=1) if sampled else demand.variance
    mean, deviation = demand.mean * periods, max(np.sqrt(variance * periods), 1e-9)
    supplier, fixed = item.terms.supplier, item.goal.order_up_to

    def needed(quantity: Floats) -> Floats:
        short = losses * supplier.round_up(quantity) / deviation
        k = np.where(short > 8, -short, np.interp(-np.log(short), -_LOG_G, _K))
        return np.asarray(np.ceil(np.maximum(mean + k * deviation - 1e-6, 0)))

    quantity = np.full(len(losses), float(fixed or item.quantity_for(demand.mean)))
    level = needed(quantity)
    # With S fixed, a higher s makes orders smaller, which asks for a higher s again.
    while fixed and (fixed - (level := np.minimum(level, fixed - 1)) < quantity).any():
        quantity = fixed - level
        level = needed(quantity)
    k = (level - mean) / deviation
    short = deviation * np.where(k < -8, -k, np.exp(np.interp(k, _K, _LOG_G)))
    return level, level + quantity, np.minimum(short / supplier.round_up(quantity), 1)
