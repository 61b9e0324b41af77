"""How far a history can vouch for a promise that was worked out on a distribution fitted to it."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from invsim.model.demand import Floats
from invsim.model.distributions import Distribution

from ..forecasting.demand_fit import dependence
from ..forecasting.paths import DemandModel, draw_worlds
from ..forecasting.smoother import THIN_PERIODS, THIN_SALES, forecast, is_thin
from ..items.item import Item
from invsim.engines.compiled.sweep import exposure, replay

TOLERANCE = 0.02
"""The most that a promise may be expected to miss by, and still be called ok."""

_LEAST_LOSS = 1e-3
_UNSEEN = 0.2  # the largest sale seen is not the largest to come; in sales lost per history


class Confidence(NamedTuple):
    """The range of the true long-run service, and why it is in doubt, or ""."""

    low: float
    high: float
    doubt: str


def too_little_history(item: Item) -> str:
    """Why no method can be sure of this item, or ""."""
    if item.history is None:
        return ""
    periods, sales = len(item.history), np.count_nonzero(item.history)
    if is_thin(item.history[None].astype(float))[0]:
        return (
            f"too little history to tell: sales in {sales} of {periods} known periods, where "
            f"{THIN_SALES} of {THIN_PERIODS} are needed"
        )
    if periods < exposure(item):
        return f"too little history to tell: its {periods} periods do not cover one lead time"
    if item.history.max() > 0.75 * item.history.sum():
        return f"one sale of {item.history.max():,} is most of its demand; check that it is right"
    return ""


def confidence(item: Item, pair: tuple[int, int], promise: float, seed: int) -> Confidence:
    """Move the promise by what the pair loses more, or less, under each demand that could have
    given this history."""
    history, fitted = item.history, item.system.demand
    assert history is not None
    assert isinstance(fitted, Distribution)
    rng = np.random.default_rng(seed)
    cycle = exposure(item) + item.supplier.round_up(pair[1] - pair[0]) / fitted.mean
    # Long enough that a world's own luck is small beside the history's.
    periods = int(max(min(8 * max(len(history), cycle), 8000), 4 * exposure(item)))
    possible = forecast(history[None].astype(float), np.inf).model(0)
    demand, lost = _losses(item, pair, draw_worlds(possible, periods, rng))
    shares = lost / np.maximum(demand, 1)
    assumed = DemandModel(fitted.mean, fitted.variance)
    demand, lost = _losses(item, pair, draw_worlds(assumed, periods, rng))
    base = _odds(lost.sum() / max(demand.sum(), 1))

    def moved(odds: Floats) -> Floats:
        return np.asarray(1 - expit(_odds(1 - promise) + odds - base))

    expected = float(moved(_odds(shares.mean()))) - _UNSEEN / np.count_nonzero(history)
    low, high = np.quantile(moved(_odds(shares)), [0.025, 0.975])
    doubt = too_little_history(item)
    if not doubt and (problem := dependence(history)):
        doubt = f"not i.i.d.: {problem}"
    if not doubt and promise - expected > TOLERANCE:
        doubt = (
            f"expect about {expected:.2f}, as the {item.distribution} fit to {len(history)} "
            "periods may understate demand; the method calibrated allows for that"
        )
    return Confidence(min(float(low), promise), max(float(high), promise), doubt)


def _losses(item: Item, pair: tuple[int, int], worlds: Floats) -> tuple[Floats, Floats]:
    """Each world's demand and lost units, once the stock of the world before has passed."""
    starts = worlds.shape[1] * np.arange(len(worlds))
    edges = np.append(np.column_stack([starts, starts + exposure(item)]), worlds.size)
    reorder_point, order_up_to = (np.full((len(edges) - 1, 1), level) for level in pair)
    run = replay(worlds.ravel(), edges, reorder_point, order_up_to, item)
    return run.demand[1::2], run.lost[1::2, 0]


def _odds(loss: Floats | float) -> Floats:
    return np.asarray(logit(np.clip(loss, _LEAST_LOSS, 1 - _LEAST_LOSS)))
