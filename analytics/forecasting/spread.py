"""The noise of each period and the error of the level, learnt from out-of-sample errors."""

from typing import NamedTuple

import numpy as np

from invsim.model.demand import Floats

from .candidates import Candidates
from .panel import Grid, spaced
from .shares import positive_fit
from .smoother import REGULAR, gaps_to_class, most_level_error

MOST_SQUARE = 40  # variances; one freak sale counts for no more
FIRMNESS = 15.0  # errors that the first guess is worth
FIRST_GUESS = np.array([0, 0, 0.5, 0, 0.5, 0, 0.4, 0, 0, 0, 0, 0.0])
MOST_TESTS = 8000
POOLING = (0.6, 0.8)  # for regular and for intermittent demand


class Clues(NamedTuple):
    """What foretells the size of an error. A column per SKU; `lift` and `swing` a row per step."""

    ratio: Grid  # the smoother's variance over its mean
    level: Grid  # and that mean
    noise: Grid  # see `Memory.noise`
    sales: Grid  # the number of periods with a sale, fading
    regularity: Grid  # and their share
    lift: Grid  # against the usual
    swing: Grid


def clues_of(tried: Candidates) -> Clues:
    level = np.maximum(tried.smoother.mean.T[:1], 1e-6).astype(np.float32)
    ratio = np.maximum(tried.smoother.variance.T[:1] / level, 0.01).astype(np.float32)
    memory, ahead = tried.memory, tried.ahead
    lift = ahead.lift / memory.lifts[-1]
    sales = memory.selling[1:]
    regularity = sales / np.maximum(memory.periods[1:], 1e-9)
    return Clues(ratio, level, memory.noise(), sales, regularity, lift, ahead.swing)


class Spread(NamedTuple):
    """`slopes` give the squared error from the clues. Of that, `lasting` (a share of the squared
    mean, and one of the first step's squared error) repeats in every period."""

    slopes: Floats
    lasting: Floats
    window: int

    def of(self, mean: Grid, clues: Clues) -> tuple[Grid, Grid]:
        """Each step's own variance, and each SKU's relative error in the level."""
        total = _squared_error(self.slopes, mean, clues, self.window) * self._pooling(clues)
        near = np.maximum(mean[: self.window].mean(axis=0), 1e-6)
        relative = total[: self.window].mean(axis=0) / near**2
        lasting = np.minimum(self.lasting[0] + self.lasting[1] * relative, 0.6 * relative)
        lasting = np.minimum(lasting, most_level_error(clues.sales[0]) ** 2)
        variance = np.maximum(total - lasting * mean**2, 0.4 * total)
        # Demand is steadier than Poisson only as far as its own errors show and whole units allow.
        least = np.maximum(np.minimum(clues.noise.min(axis=0) * np.sqrt(mean), 1), np.exp(-mean))
        return np.maximum(variance, least * mean), np.sqrt(lasting)

    def _pooling(self, clues: Clues) -> Grid:
        """A factor per SKU that moves its variance towards that of its class and size.

        This goes further than foretelling the errors asks for. Stock against a SKU's past freak
        peak is seldom used, since the next such peak comes somewhere else.
        """
        usual = clues._replace(lift=np.ones_like(clues.level), swing=clues.swing[:1])
        level = clues.level[0]
        logs = np.log(_squared_error(self.slopes, clues.level, usual, self.window)[0] / level)
        regular, sells = clues.regularity[0] > REGULAR, clues.sales[0] > 0
        gaps = np.zeros_like(logs)
        gaps[sells] = gaps_to_class(level[sells], logs[sells], regular[sells])
        return np.asarray(np.exp(np.where(regular, *POOLING) * gaps))


def fit_spread(actual: Grid, mean: Grid, clues: Clues) -> Spread:
    """A gamma regression of the squared errors, which finds how far a SKU's own past counts."""
    some = spaced(actual.shape[1], MOST_TESTS)
    actual, mean, clues = actual[:, some], mean[:, some], Clues(*(each[:, some] for each in clues))
    known, window = ~np.isnan(actual), len(actual)
    errors = np.where(known, actual - mean, 0).astype(float)
    terms = np.array(
        [np.broadcast_to(term, known.shape)[known] for term in _terms(mean, clues, window)], float
    )
    squares = errors[known] ** 2 / np.maximum(mean[known], 1e-3)
    # Errors on SKUs that hardly sell are huge in ratio, and matter little.
    weights = np.sqrt(np.minimum(mean[known], np.quantile(mean[known], 0.9)) + 1e-3, dtype=float)
    weights /= weights.mean()
    prior = FIRMNESS * np.diag([0.1, *np.ones(len(terms) - 1)])
    curvature = np.einsum("ir,jr->ij", terms * weights, terms) + prior
    slopes = FIRST_GUESS.copy()
    for _ in range(12):
        ratios = np.minimum(squares * np.exp(-np.einsum("i,ir->r", slopes, terms)), MOST_SQUARE)
        pull = np.einsum("ir,r->i", terms, weights * (ratios - 1)) - prior @ (slopes - FIRST_GUESS)
        step = np.linalg.solve(curvature, pull)
        slopes += 0.8 * step / max(1, np.abs(step).max())
    total = _squared_error(slopes, mean, clues, window)
    return Spread(slopes, _lasting(errors, known * mean, known * total), window)


def _terms(mean: Grid, clues: Clues, window: int) -> list[Grid]:
    size, steps = np.log(np.maximum(mean, 1e-3)), np.arange(len(mean), dtype=np.float32)[:, None]
    growth = (size - np.log(clues.level)).clip(-3, 3)
    recent, own = np.log(clues.noise) + 0.5 * np.log(clues.level)
    ratio, few = np.log(clues.ratio), 1 / np.sqrt(1 + clues.sales)
    further = np.log1p(np.minimum(steps, 4 * window))
    return [
        np.ones((1, 1), np.float32),
        np.logaddexp(0, np.log(clues.level)),
        ratio,
        (recent - own).clip(-3, 3),
        own,
        few,
        growth,
        np.abs(growth),
        further,
        further * (1 - few),
        np.log(clues.lift),
        np.log1p(clues.swing),
    ]


def _squared_error(slopes: Floats, mean: Grid, clues: Clues, window: int) -> Grid:
    logs = np.zeros_like(mean)
    for slope, term in zip(slopes.tolist(), _terms(mean, clues, window), strict=True):
        logs += slope * term
    return np.asarray(mean * np.exp(logs.clip(-10, 30)))


def _lasting(errors: Floats, mean: Grid, total: Grid) -> Floats:
    """Regress the products of errors in two steps on the products of their means and sizes."""
    size = np.sqrt(total, dtype=float)
    scale = np.maximum(size.mean(axis=0), 1e-6)

    def pairs(values: Grid) -> Floats:
        return np.asarray((values.sum(axis=0) ** 2 - (values**2).sum(axis=0)) / scale**2)

    limit = np.sqrt(MOST_SQUARE) * size
    seen, terms = pairs(errors.clip(-limit, limit)), np.array([pairs(mean), pairs(size)])
    weights = np.sqrt(np.minimum(scale, np.quantile(scale, 0.9)))
    products = np.einsum("ir,jr->ij", terms * weights, terms) + 1e-6 * np.eye(2)
    products[np.diag_indices(2)] *= 1.001
    fits = np.einsum("ir,r->i", terms, weights * seen)
    return positive_fit(products, fits)
