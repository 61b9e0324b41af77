"""Learn, on backtests inside a history, what each promised fill rate delivers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import expit, logit

from invsim.analytics.forecast import Forecast, forecast
from invsim.analytics.items import Item
from invsim.analytics.lr import fit_lr
from invsim.analytics.parallel import tracked
from invsim.analytics.promise import LEAST_LOSS, RANGE, Outlook
from invsim.analytics.replanning import exposure, replay, split
from invsim.model.demand import Floats, Units

HELD_OUT = 0.4
WINDOW_WEIGHTS = (1, 2, 3)  # the latest window says most about the next
ASKED = np.linspace(-2, 8.5, 20)  # log-odds of the fill rates tried: 0.12 to 0.9998
SIZE_CLASSES = 3
OWN_SHARE = 0.5  # of a class's map; the rest is the whole catalogue's
DOUBT = 10  # with this many SKUs, half of the correction is believed
LARGEST_SHARE = 0.02  # of the evidence, for any one SKU in any one window
NEIGHBOURS = 3  # fill rates on each side of the target in the inverse regression


class Evidence(NamedTuple):
    """A row per SKU and window with demand. The last two have a column per `ASKED`."""

    sku: Units
    size_class: Units
    weight: Floats
    promised: Floats
    delivered: Floats


@dataclass(frozen=True, eq=False)
class ServiceMap:
    """For each of `ASKED`: the log-odds promised and delivered, and the range of one SKU."""

    promised: Floats
    delivered: Floats
    low: Floats
    high: Floats

    def ask_for(self, target: float) -> float:
        """The fill rate to ask of the forecast, so that `target` is delivered."""
        wanted = logit(target)
        above = int(np.searchsorted(self.delivered, wanted))
        if above == 0:
            return float(expit(min(wanted, ASKED[0])))
        if above == len(ASKED):
            return float(expit(max(wanted, ASKED[-1])))
        # One polynomial cannot follow the whole map, which levels off at both ends.
        near = slice(max(0, above - NEIGHBOURS), above + NEIGHBOURS)
        asked, misses = ASKED[near], self.delivered[near] - wanted
        if len(np.unique(misses)) < 5:
            return float(expit(np.interp(0, misses, asked)))
        inverse = fit_lr(asked, misses, "fill_rate", "quadratic").inverse
        return float(
            expit(np.clip(polyval(0, inverse.coefficients), *ASKED[above - 1 : above + 1]))
        )

    def expect(self, promise: float) -> tuple[float, float, float]:
        """The fill rate that a promise delivers, and the ends of its range."""
        odds = _odds(promise)
        delivered, low, high = (
            float(np.interp(odds, self.promised, curve))
            for curve in (self.delivered, self.low, self.high)
        )
        expected = float(expit(delivered + min(0, odds - self.promised[0])))
        return expected, min(low, expected), max(high, expected)


def inner_edges(periods: int) -> list[int]:
    return split(periods - round(HELD_OUT * periods), periods, len(WINDOW_WEIGHTS))


def size_classes(ahead: Forecast) -> Units:
    """0 for the third of the SKUs with the lowest forecast, up to 2 for the highest."""
    selling = ahead.mean[ahead.overall > 0]
    cuts = np.arange(1, SIZE_CLASSES) / SIZE_CLASSES
    return np.digitize(ahead.mean, np.quantile(selling, cuts) if len(selling) else [])


def gather(
    sales: Floats, items: Sequence[Item], half_life: float, order: Units, progress: str | None
) -> Evidence:
    """Plan each window from the periods before it, for each of `ASKED`, and replay it."""
    edges = inner_edges(sales.shape[1])
    forecasts = [forecast(sales[:, :origin], half_life) for origin in edges[:-1]]
    classes = [size_classes(ahead) for ahead in forecasts]
    rows = []
    for sku in tracked(range(len(items)), len(items), progress):
        item = items[sku]
        # Until the first shelf is sold and an order has come, no plan is put to the test.
        settled = exposure(item) + max(exposure(item), item.order_cover or 0)
        windows = [
            w for w, ahead in enumerate(forecasts) if ahead.overall[sku] > 0 and edges[w] >= settled
        ]
        if not windows:
            continue
        plans = [Outlook.of(item, forecasts[w], sku, order).reaching(expit(ASKED)) for w in windows]
        # An unscored run-in under the first plan, or the full shelf at the start would flatter it.
        scored = edges[windows[0] :]
        levels = np.array([plans[0], *plans])
        run = replay(sales[sku], [0, *scored], levels[:, 0], levels[:, 1], item)
        for w, plan, demand, lost in zip(windows, plans, run.demand[1:], run.lost[1:], strict=True):
            # Others must not make up for a SKU whose fixed S keeps it from its target.
            if demand > 0 and plan.fill_rate[-1] >= min(item.target or 0, 0.999):
                weight = WINDOW_WEIGHTS[w] * demand
                rows.append((sku, classes[w][sku], weight, plan.fill_rate, 1 - lost / demand))
    return Evidence(*(np.array([row[field] for row in rows]) for field in range(5)))


def fit_maps(evidence: Evidence) -> list[ServiceMap]:
    """A map for each size class, which leans on the whole catalogue's."""
    skus = len(np.unique(evidence.sku))
    trust = skus / (skus + DOUBT)
    # One freak order must not set the stock of the whole catalogue.
    share = max(LARGEST_SHARE, 10 / len(evidence.weight))
    weight = evidence.weight
    for _ in range(5):  # each cut lowers the total
        weight = np.minimum(weight, share * weight.sum())

    def pooled(rates: Floats, rows: np.ndarray) -> Floats:
        return np.maximum.accumulate(_odds(weight[rows] @ rates[rows] / weight[rows].sum()))

    everything = np.ones(len(weight), bool)
    maps = []
    for size_class in range(SIZE_CLASSES):
        rows = evidence.size_class == size_class
        rows = rows if rows.any() else everything
        own, whole = pooled(evidence.delivered, rows), pooled(evidence.delivered, everything)
        promised = pooled(evidence.promised, rows)
        delivered = trust * (OWN_SHARE * own + (1 - OWN_SHARE) * whole) + (1 - trust) * promised
        enough = rows if rows.sum() >= 60 else everything  # to tell one case in twenty
        low, high = np.quantile(evidence.delivered[enough], RANGE, axis=0)
        maps.append(ServiceMap(promised, delivered, low, high))
    return maps


def _odds(rates: Floats | float) -> Floats:
    return np.asarray(logit(np.clip(rates, LEAST_LOSS, 1 - LEAST_LOSS)))
