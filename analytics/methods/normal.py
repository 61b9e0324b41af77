"""The textbook formula: normal demand, orders placed at exactly s, and a fill-rate target.

With G the standard normal loss function, s = μ + kσ, where σ G(k) = (1 - target) (S - s) and
μ and σ are those of the demand over the lead time.
"""

from typing import Any

import numpy as np
from scipy import special

from invsim.errors import InputError
from invsim.model.demand import Floats
from invsim.model.distributions import Distribution
from invsim.model.measures import SERVICE_MEASURES, pool
from invsim.model.system import mean_lead_time

from ..items.item import Item
from ..search.trials import SCREENS, Trials

_K = np.linspace(-8, 35, 8601)
_LOG_G = np.log(np.exp(-(_K**2) / 2) / np.sqrt(2 * np.pi) - _K * special.ndtr(-_K))


def normal_answer(item: Item, seed: int) -> dict[str, Any]:
    """A plan's row: the formula's levels, checked by simulation as the paper's methods are."""
    system, target = item.system, item.target
    if target is None:
        raise InputError("It has no target. Give target (--target).")
    low, high, loss = (values[0] for values in normal_levels(item, np.array([1 - target])))
    trials = Trials(system, "fill_rate", int(high - low), seed, exact=False)
    samples = trials.simulate([(int(low), int(high))], SCREENS[-1], fresh=True)
    fill_rate, least, most = (float(end) for end in np.ravel(pool(samples, "fill_rate")))
    status, note = "ok", ""
    if 1 - loss < target - 1e-4:
        status, note = "unreachable", f"normal cannot reach the target with S = {high:.0f}; raise S"
    elif most < target - 1e-9:
        status, note = "below_target", f"simulation gives {fill_rate:.3f}, not {1 - loss:.3f}"
    others = (*SERVICE_MEASURES, "mean_on_hand", "cost")
    return {
        "reorder_point": int(low),
        "order_up_to": int(high),
        "method": "normal",
        "status": status,
        "measure": "fill_rate",
        "target": target,
        "estimate": 1 - loss,
        "low": max(0.0, least),
        "high": min(1.0, most),
        **{name: float(pool(samples, name).mean[0]) for name in others},
        "note": note,
    }


def normal_levels(item: Item, losses: Floats) -> tuple[Floats, Floats, Floats]:
    """s, S and the share of demand that the formula expects to lose, for each allowed loss.

    Examples
    --------
    >>> item = Item(demand=np.array([10, 20, 30]), lead_time=4, order_quantity=100)
    >>> normal_levels(item, np.array([0.05]))[:2]
    (array([87.]), array([187.]))
    """
    history, demand = item.history, item.system.demand
    assert isinstance(demand, Distribution)
    periods = mean_lead_time(item.system) + (item.review_period or 1) - 1
    sampled = history is not None and len(history) > 1
    variance = np.var(np.asarray(history), ddof=1) if sampled else demand.variance
    mean, deviation = demand.mean * periods, max(np.sqrt(variance * periods), 1e-9)
    supplier, fixed = item.supplier, item.order_up_to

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
