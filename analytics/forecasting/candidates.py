"""Rival forecasts from a run of origins, all by models fitted on the periods before the first."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from .ahead import Ahead, ahead_of
from .boosting import FURTHEST_STEP, Booster, choose_examples, fit_booster, step_edges
from .contract import Forecast
from .effects import Effects, effects_of
from .memory import LONG, LONGER, MIDDLE, SHORT, WHOLE, Memory, remember
from .panel import Grid, Index, Panel, spaced
from .smoother import best_half_life, smoothed_at

NAMES = ("smoother", "averages", "averages", "averages", "averages", "trend", "boosted trees")
DAMPING = 0.95  # of a trend, per period at a pace of 1
TESTED_SKUS = 1500


class Candidates(NamedTuple):
    """At one origin, for some SKUs: a mean for each of `NAMES`, step and SKU, and its sources."""

    origin: int
    skus: Index
    means: list[Grid]
    smoother: Forecast
    memory: Memory
    ahead: Ahead
    effects: Effects
    boosted: bool
    informed: bool  # of prices or promotions to come


def candidates(
    panel: Panel, cut: int, wanted: Collection[int], tests: Collection[int], periods: int, seed: int
) -> Iterator[Candidates]:
    """In order of origin: `periods` steps of every SKU from the origins `wanted`, and a window
    of some SKUs from the `tests`. No origin is before `cut`."""
    rng, skus, last = np.random.default_rng([seed, cut]), panel.sales.shape[1], len(panel.sales)
    origins, edges = sorted({*wanted, *tests}), step_edges(panel)
    effects = effects_of(panel, cut, last + max(periods, FURTHEST_STEP))
    informed = any(lift.given[last:].any() for lift in effects.lifts)
    examples = choose_examples(panel, cut, rng)
    half_life = best_half_life(panel.sales[:cut, spaced(skus, 3000)].T.astype(float))
    smoothers = smoothed_at(panel.sales.T, origins, half_life)
    booster, seen = None, []
    for origin, memory in remember(panel, effects, origins[-1]):
        if examples and origin < cut:
            start, end = np.searchsorted(examples.origins, [origin, origin + 1])
            seen.append(memory.of(examples.skus[start:end]))
        if examples and origin == cut:
            past = Memory(*(np.hstack(parts) for parts in zip(*seen, strict=True)))
            booster = fit_booster(panel, effects, examples, past, cut, rng)
        if origin in origins:
            chosen = np.arange(skus) if origin in wanted else spaced(skus, TESTED_SKUS)
            steps = max(panel.calendar.window, periods if origin in wanted else 0)
            steps = min((edge for edge in edges if edge >= steps), default=steps)
            own = memory.of(chosen)
            ahead = ahead_of(effects, own, origin, chosen, np.arange(steps), last)
            smoother = next(smoothers)._of(chosen)
            means = _means(own, ahead, smoother, booster, panel.calendar.pace)
            sources = effects, bool(booster), informed
            yield Candidates(origin, chosen, means, smoother, own, ahead, *sources)


def _means(
    memory: Memory, ahead: Ahead, smoother: Forecast, booster: Booster | None, pace: float
) -> list[Grid]:
    levels, effect = memory.levels(), ahead.effect()
    ages = memory.ages / np.maximum(memory.exposure[[MIDDLE, LONGER]], 1e-20)
    slope = (levels[MIDDLE] - levels[LONGER]) / np.maximum(ages[1] - ages[0], 1)
    steps = np.cumsum(DAMPING ** (np.arange(len(effect), dtype=np.float32) / pace))[:, None]
    trend = np.clip(
        levels[MIDDLE] + slope * (ages[0] + steps), levels[MIDDLE] / 3, 3 * levels[MIDDLE]
    )
    flat = np.broadcast_to(smoother.mean[:, 0].astype(np.float32), effect.shape)
    averages = [levels[each] * effect for each in (SHORT, LONG, WHOLE)]
    mixed, trees = booster.predict(memory, ahead) if booster else [memory.base() * effect] * 2
    return [flat, *averages, mixed, trend * effect, trees]
