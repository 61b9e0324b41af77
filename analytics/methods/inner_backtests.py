"""Plan from earlier parts of a history, and count what the plans then lost."""

import functools
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from invsim.model.demand import Floats, Units

from ..forecasting.contract import Forecast
from ..forecasting.demand_fit import demand_class
from ..forecasting.paths import DemandModel, draw
from ..forecasting.windows import HELD_OUT, split
from ..items.item import Item
from ..parallel.runner import many_for
from .contract import Context
from .prospect import Prospect

LOSSES = expit(np.linspace(0.5, -11.5, 16))  # the promises tested: 62% to 0.001% of demand lost
MOST_WINDOWS = 10
MOST_PLANS = 6000  # SKUs times windows; a larger catalogue is sampled
STARTS = 4  # replays of each SKU's windows, each from another point of the ordering cycle
LATEST_WEIGHT = 3  # times the first window's, as the latest says most about the next
UNLIKE = 0.3  # of its weight and its miss, for a window that knew the season less well than today
_PERIODS = 40  # in a simulated world; the errors of short ones average out over the SKUs


class Evidence(NamedTuple):
    """A row per SKU and window, in weighted units. The losses have a column per `LOSSES`.

    `shortage` is the size of a typical one, and `classes` has a column per way to class SKUs.
    """

    sku: Units
    classes: NDArray[np.str_]
    demand: Floats
    shortage: Floats
    promised: Floats
    lost: Floats


def window_edges(periods: int, horizon: int) -> list[int]:
    """Windows at the end of a history, as near to the horizon's length as their number allows."""
    held = round(HELD_OUT * periods)
    windows = min(max(2, round(held / horizon)), MOST_WINDOWS, held)
    return split(periods - held, periods, windows) if held else [periods]


def classes_of(sales: Floats, ahead: Forecast, rows: Sequence[int]) -> list[tuple[str, str]]:
    """For each of these SKUs, its third of the catalogue by forecast, and its demand class."""
    level = ahead.mean.mean(axis=1)
    selling = level[(sales > 0).any(axis=1)]
    thirds = np.digitize(level, np.quantile(selling, [1 / 3, 2 / 3]) if len(selling) else [])
    return [(("slow", "middle", "fast")[thirds[row]], demand_class(sales[row])) for row in rows]


def inner_backtests(
    sales: Floats, items: Sequence[Item], edges: list[int], made: list[Forecast], context: Context
) -> Evidence:
    """Plan each window from the forecast `made` at its start, for each of `LOSSES`.

    The last of `made` is today's.
    """
    *made, today = made
    sample = _sample(sales, items, MOST_PLANS // len(made))
    classes = [classes_of(sales[:, :at], f, sample) for at, f in zip(edges, made, strict=False)]
    credit = np.array([UNLIKE if each._footing < today._footing else 1 for each in made])
    weights = credit * np.linspace(1, LATEST_WEIGHT, len(made))
    jobs = [(items[sku], [forecast._model(sku) for forecast in made]) for sku in sample]
    work = functools.partial(_windows, edges, context.moving, context.seed)
    many = many_for(len(sample), len(items))
    tested = context.runner.map(work, jobs, "Calibrating" if context.progress else None, many)
    rows = []
    for place, windows in enumerate(tested):
        for window, (demand, shortage, promised, lost) in windows.items():
            totals = demand, shortage, promised, promised + credit[window] * (lost - promised)
            rows.append((place, classes[window][place], *(weights[window] * t for t in totals)))
    return Evidence(*(np.array([row[field] for row in rows]) for field in range(6)))


def _windows(
    edges: list[int], moving: bool, seed: int, job: tuple[Item, list[DemandModel]]
) -> dict[int, tuple[float, float, Floats, Floats]]:
    """For each window that tests this SKU, the last four fields of `Evidence`, unweighted."""
    item, models = job
    sales = np.asarray(item.demand)
    first = int(np.searchsorted(edges, np.argmax(sales > 0), side="right"))
    # Until orders placed under a plan have come and been sold, the plan is not tested.
    if first >= len(models) or edges[-1] - edges[first] < 2 * item.terms.exposure:
        return {}
    # Seeded by the sales, so that SKUs start out of step whatever their order in the file.
    rng = np.random.default_rng([seed, int(np.nansum(sales))])
    seed = int(rng.integers(2**32))
    prospects = [
        Prospect(item, model, end - start, moving, seed, _PERIODS)
        for model, (start, end) in zip(models[first:], pairwise(edges[first:]), strict=True)
    ]
    plans = [each.losing(LOSSES, each.quantity) for each in prospects]
    # Others must not make up for a SKU whose fixed S keeps it from its target.
    if plans[-1].loss.min() > max(1 - item.target, 0.001):
        return {}
    levels = [each.levels(plan) for each, plan in zip(prospects, plans, strict=True)]
    demand, lost = _replayed(sales[edges[first] :], prospects, levels, rng)
    typical = [max(1, np.sqrt(each.model.variance.mean())) for each in prospects]
    return {
        first + n: (demand[n], typical[n], demand[n] * plans[n].loss, lost[n])
        for n in np.flatnonzero(demand).tolist()
    }


def _sample(sales: Floats, items: Sequence[Item], most: int) -> list[int]:
    """SKUs evenly spaced by their sales, so that the sample is a small copy of the catalogue."""
    totals = np.nansum(sales, axis=1)
    ranked = sorted(range(len(items)), key=lambda row: (totals[row], items[row].sku))
    count = min(most, len(ranked))
    return [ranked[(2 * n + 1) * len(ranked) // (2 * count)] for n in range(count)]


def _replayed(
    sales: Floats,
    prospects: list[Prospect],
    levels: list[tuple[Floats, Floats]],
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Each window's demand and losses, averaged over starts in the first plan's steady state.

    From a full shelf, a plan with large orders would never run out, whatever its s.
    """
    first, windows = prospects[0], [each.horizon for each in prospects]
    terms, sizes = first.item.terms, [len(reorder_point) for reorder_point, _ in levels]
    offsets = np.cumsum([0, *sizes])
    steps = np.concatenate([offsets[n] + np.arange(w) % sizes[n] for n, w in enumerate(windows)])
    mean, variance = (each[: terms.exposure].mean() for each in first.model[:2])
    run_ins = first.worlds.shape[1] + rng.integers(1, 2 * first.worlds.shape[1], STARTS)
    path = np.concatenate(
        [np.append(draw(np.full(n, mean), variance, rng), sales) for n in run_ins]
    )
    run = terms.sweep(
        path,
        np.cumsum(np.concatenate([[0], *([n, *windows] for n in run_ins)])),
        np.vstack([reorder_point for reorder_point, _ in levels]),
        np.vstack([order_up_to for _, order_up_to in levels]),
        np.concatenate([np.append(np.zeros(n, int), steps) for n in run_ins]),
    )
    lost = run.lost.reshape(STARTS, len(windows) + 1, -1).mean(axis=0)
    return run.demand[1 : len(windows) + 1], lost[1:]
