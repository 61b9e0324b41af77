"""One gradient-boosted Poisson model for the catalogue, which corrects level times effects."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from threadpoolctl import ThreadpoolController

from invsim.model.demand import Floats

from .ahead import Ahead, ahead_of
from .effects import Effects
from .memory import LONG, MIDDLE, SHORT, Memory
from .panel import Grid, Index, Panel
from .shares import least_squares_blend

LEAST_SALES = 1500  # periods with a sale; on fewer, trees do not beat plain averages
MOST_ROWS = 60_000
FURTHEST_STEP = 56
BINS = 48
WEIGHT_POWER = 0.8  # large SKUs count for more, but vary more than Poisson demand does
FIRST_MIX = np.array([0, 0.1, 0.3, 0.3, 0.2, 0.1], np.float32)
LARGE = 5000  # SKUs beyond which steps share their corrections more widely
TREES = {
    "max_iter": 80,
    "learning_rate": 0.08,
    "max_leaf_nodes": 20,
    "max_features": 0.3,
    "min_samples_leaf": 100,
    "l2_regularization": 20,
}


class _Model(Protocol):
    def predict(self, features: Floats, /) -> Floats: ...


class Examples(NamedTuple):
    """Origins, in order, and SKUs to learn from."""

    origins: Index
    skus: Index


class Booster(NamedTuple):
    """The steps between two `edges` share a mix of levels and a correction. Later steps keep
    the last."""

    model: _Model
    edges: list[int]
    mixes: list[Grid]
    bins: list[Grid]
    dates: Grid
    threads: ThreadpoolController

    def predict(self, memory: Memory, ahead: Ahead) -> tuple[Grid, Grid]:
        """Mean units in each step, before and after the trees' correction. `ahead` must end at
        an edge or after the last."""
        plain, levels = ahead.effect(), _levels(memory)
        corrected = np.empty_like(plain)
        past = _binned(_past(memory), self.bins)
        for (start, end), mix in zip(pairwise(self.edges), self.mixes, strict=True):
            if start < len(plain):
                steps = slice(start, end if end < self.edges[-1] else None)
                coming = _coming(memory, ahead, self.dates, slice(start, end), start)
                features = np.hstack([past, _binned(coming, self.bins[past.shape[1] :])])
                plain[steps] *= np.einsum("i,is->s", mix, levels)
                with self.threads.limit(limits=1, user_api="openmp"):
                    corrected[steps] = plain[steps] * self.model.predict(features)
        return plain, corrected


def step_edges(panel: Panel) -> list[int]:
    large = panel.sales.shape[1] > LARGE
    if panel.calendar.pace > 1:
        return [0, 3, 14, FURTHEST_STEP] if large else [0, 1, 2, 4, 7, 14, 28, FURTHEST_STEP]
    return [0, 2, 6, 26] if large else [0, 1, 2, 3, 4, 6, 9, 14, 26]


def choose_examples(panel: Panel, cut: int, rng: np.random.Generator) -> Examples | None:
    """Origins after a SKU's first sale, the later the likelier; None if there are too few."""
    sold = panel.sales[:cut] > 0
    if np.count_nonzero(sold) < LEAST_SALES or cut < 8:
        return None
    first = np.where(sold.any(axis=0), sold.argmax(axis=0) + 1, cut)
    room = cut - first
    if not room.any():
        return None
    count = min(MOST_ROWS, 3 * int(room.sum()))
    skus = rng.choice(len(room), count, p=room / room.sum())
    origins = first[skus] + (rng.random(count) ** 0.75 * room[skus]).astype(np.intp)
    order = np.argsort(origins, kind="stable")
    return Examples(origins[order], skus[order])


def fit_booster(
    panel: Panel,
    effects: Effects,
    examples: Examples,
    memory: Memory,
    cut: int,
    rng: np.random.Generator,
) -> Booster | None:
    """Learn from the sales before `cut`. `memory` has a column per example."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    edges = step_edges(panel)
    mixes: list[Grid] = []
    parts = []
    for actual, options, features in _cases(panel, effects, examples, memory, cut, rng):
        mixes.append(_mix(actual, options, mixes[-1] if mixes else FIRST_MIX))
        parts.append(np.vstack([actual, np.einsum("i,is->s", mixes[-1], options), features]))
    rows = np.hstack(parts, dtype=np.float32)
    actual, expected, features = rows[0], rows[1], rows[2:]
    if np.count_nonzero(actual) < LEAST_SALES / 3:
        return None
    # Neither one freak sale nor one giant SKU may steer the model.
    ratio = np.minimum(actual, 15 * expected + 30) / expected
    weight = np.minimum(expected, np.quantile(expected, 0.98)) ** WEIGHT_POWER
    model = HistGradientBoostingRegressor(
        loss="poisson",
        early_stopping=False,
        random_state=int(rng.integers(2**31)),
        **TREES,
    )
    shares = np.concatenate([[0.002, 0.006], np.linspace(0, 1, BINS)[1:-1], [0.994, 0.998]])
    bins = [np.unique(np.quantile(row[::4], shares, method="lower")) for row in features]
    # Sums in one thread come out the same on every machine.
    threads = ThreadpoolController()
    with threads.limit(limits=1, user_api="openmp"):
        model.fit(_binned(features, bins), ratio, sample_weight=weight / weight.mean())
    return Booster(model, edges, mixes, bins, panel.dates, threads)


def _binned(features: Grid, bins: list[Grid]) -> Floats:
    """A row per case. The library's own search for bins is slow where cases have weights."""
    ranks = [np.searchsorted(edges, row) for row, edges in zip(features, bins, strict=False)]
    return np.array(ranks, float).T


def _cases(
    panel: Panel,
    effects: Effects,
    examples: Examples,
    memory: Memory,
    cut: int,
    rng: np.random.Generator,
) -> Iterator[tuple[Grid, Grid, Grid]]:
    """For each run of steps: mean units sold, those expected by each level, and features."""
    edges = step_edges(panel)
    chances = 1 / np.sqrt(np.arange(len(edges) - 1) + 1)  # the near steps matter most
    runs = rng.choice(len(chances), len(examples.skus), p=chances / chances.sum())
    for run, (start, end) in enumerate(pairwise(edges)):
        chosen = np.flatnonzero((runs == run) & (examples.origins + start < cut))
        origins, skus, own = examples.origins[chosen], examples.skus[chosen], memory.of(chosen)
        steps = np.arange(start, end)
        ahead = ahead_of(effects, own, origins, skus, steps, len(panel.sales))
        periods = origins + steps[:, None]
        sales = np.where(periods < cut, panel.sales[np.minimum(periods, cut - 1), skus], np.nan)
        known = ~np.isnan(sales)
        count = known.sum(axis=0)
        actual = np.nansum(sales, axis=0) / np.maximum(count, 1)
        options = _levels(own) * (ahead.effect() * known).sum(axis=0) / np.maximum(count, 1)
        features = np.vstack([_past(own), _coming(own, ahead, panel.dates, slice(None), start)])
        yield actual[count > 0], options[:, count > 0], features[:, count > 0]


def _levels(memory: Memory) -> Grid:
    return memory.levels() + 0.02 * memory.base()


def _mix(actual: Grid, options: Grid, guess: Grid) -> Grid:
    """The shares of the levels with the least squared error."""
    mix = guess
    if len(actual) < 200:
        return mix
    typical = options.mean(axis=0)
    weight = np.minimum(1, np.quantile(typical, 0.98) / typical)
    errors = (options - np.minimum(actual, 15 * typical + 30)) * np.sqrt(weight / (typical + 0.1))
    return least_squares_blend(np.einsum("ir,jr->ij", errors, errors), 0.002).astype(np.float32)


def _past(memory: Memory) -> Grid:
    base, periods = memory.base(), np.maximum(memory.periods, 1e-9)
    levels = memory.levels()
    return np.vstack(
        [
            base,
            levels / base,
            levels[SHORT] / np.maximum(levels[LONG], 1e-4),
            memory.latest / base,
            (memory.roots / periods) ** 2 / base,
            memory.selling / periods,
            memory.noise()[1] / np.sqrt(base),
            np.minimum(memory.since, 20),
            memory.since[1] * memory.selling[1] / periods[1],
            memory.surprise,
        ]
    )


def _coming(memory: Memory, ahead: Ahead, dates: Grid, steps: slice, start: int) -> Grid:
    season, lift = ahead.season[steps].mean(axis=0), ahead.lift[steps].mean(axis=0)
    lately = np.maximum(memory.exposure[MIDDLE], 1e-9) / np.maximum(memory.periods[0], 1e-9)
    rows = [np.full_like(season, start), season, season * lift / lately]
    rows += [np.broadcast_to(each[ahead.periods[steps][0]], season.shape) for each in dates]
    if ahead.signals:
        rows += [lift / memory.lifts[-1], ahead.swing[steps].mean(axis=0)]
        rows += [signal[steps].mean(axis=0) for signal in ahead.signals]
    return np.array(rows)
