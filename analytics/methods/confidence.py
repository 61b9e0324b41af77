"""How far a history can vouch for a promise that was worked out on a distribution fitted to it."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from invsim.model.demand import Floats
from invsim.model.distributions import Distribution
from invsim.policies.min_max import MinMax

from ..forecasting.demand_fit import dependence
from ..forecasting.flags import THIN_PERIODS, THIN_SALES, is_thin
from ..forecasting.paths import DemandModel, draw_worlds
from ..forecasting.smoother import smoothed
from ..items.item import Item

TOLERANCE = 0.02
"""The most that a promise may be expected to miss by, and still be called ok."""

_LEAST_LOSS = 1e-3
_UNSEEN = 0.2  # the largest sale seen is not the largest to come; in sales lost per history


class Confidence(NamedTuple):
    """The range of the true long-run service, and why it is in doubt, or ""."""

    low: float
    high: float
    doubt: str


def too_little_history(item: Item, horizon: int = 1) -> str:
    """Why no method can be sure of this item, or ""."""
    history = item.history
    if history is None:
        return ""
    periods, sales = len(history), np.count_nonzero(history)
    if is_thin(history.astype(float)):
        return (
            f"too little history to tell: sales in {sales} of {periods} known periods, where "
            f"{THIN_SALES} of {THIN_PERIODS} are needed"
        )
    if periods < item.terms.exposure:
        return f"too little history to tell: its {periods} periods do not cover one lead time"
    if periods < horizon:
        return f"too little history to tell: its {periods} periods are fewer than the horizon's"
    if history.max() > 0.75 * history.sum():
        return f"one sale of {history.max():,} is most of its demand; check that it is right"
    return ""


def warnings_about(item: Item) -> list[str]:
    """The item's own notes, and how its history fails to be i.i.d."""
    problem = "" if item.history is None else dependence(item.history)
    return [*item.notes, *([f"not i.i.d.: {problem}"] if problem else [])]


def confidence(item: Item, pair: MinMax, promise: float, seed: int) -> Confidence:
    """Move the promise by what the pair loses more, or less, under each demand that could have
    given this history."""
    history, fitted = item.history, item.system.demand
    assert history is not None
    assert isinstance(fitted, Distribution)
    rng = np.random.default_rng(seed)
    cycle = (
        item.terms.exposure
        + item.terms.supplier.round_up(pair.order_up_to - pair.reorder_point) / fitted.mean
    )
    # Long enough that a world's own luck is small beside the history's.
    periods = int(max(min(8 * max(len(history), cycle), 8000), 4 * item.terms.exposure))
    possible = smoothed(history[None].astype(float), np.inf)._model(0)
    demand, lost = _losses(item, pair, draw_worlds(possible, periods, rng))
    shares = lost / np.maximum(demand, 1)
    assumed = DemandModel(np.array([fitted.mean]), np.array([fitted.variance]))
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


def _losses(item: Item, pair: MinMax, worlds: Floats) -> tuple[Floats, Floats]:
    """Each world's demand and lost units, once the stock of the world before has passed."""
    starts = worlds.shape[1] * np.arange(len(worlds))
    edges = np.append(np.column_stack([starts, starts + item.terms.exposure]), worlds.size)
    levels = np.full((len(edges) - 1, 2), [pair.reorder_point, pair.order_up_to])
    run = item.terms.sweep(worlds.ravel(), edges, levels[:, :1], levels[:, 1:])
    return run.demand[1::2], run.lost[1::2, 0]


def _odds(loss: Floats | float) -> Floats:
    return np.asarray(logit(np.clip(loss, _LEAST_LOSS, 1 - _LEAST_LOSS)))
