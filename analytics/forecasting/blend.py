"""The default forecaster: the blend of smoother, averages and trees that did best in the past."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from invsim.errors import warn
from invsim.model.demand import Floats
from invsim.model.history import SalesHistory

from ..parallel.backends import Backend
from .boosting import FURTHEST_STEP
from .candidates import NAMES, TESTED_SKUS, Candidates, candidates
from .contract import Footing, Forecast, Forecaster
from .panel import Grid, Index, Panel, panel_of, spaced
from .record import Record, best_weights, joined, record_of
from .smoother import Smoother
from .spread import Spread, clues_of, fit_spread

CUTS = (0.4, 0.6, 0.8, 1)  # models are fitted on these shares of the history
LEAST_PERIODS = 12
TESTS = 8  # origins tested between two cuts; a small catalogue gets more
MOST_THREADS = 2  # each holds several copies of the sales
THREADED_CELLS = range(1_000_000, 30_000_000)  # SKUs times periods: worth it, and within memory
_UNHEEDED = (
    "The coming prices and promotions change no forecast: the past ones did not help to foretell "
    "the sales. If you expect a lift, give a table of your own forecasts (--forecaster)."
)


@dataclass(frozen=True)
class Blend(Forecaster):
    """Seasons, drivers, trend and boosted trees, each as far as it beat the smoother before.

    It uses up to `workers` cores, which do not change the forecasts.
    """

    seed: int = 0
    workers: int = field(default=1, compare=False, hash=False, repr=False)

    def forecast(self, history: SalesHistory, periods: int) -> Forecast:
        return self.forecasts(history, [history.quantities.shape[1]], periods)[0]

    def forecasts(
        self, history: SalesHistory, origins: Sequence[int], periods: int
    ) -> list[Forecast]:
        origins = [int(origin) for origin in origins]
        last, found = max(origins, default=0), {}
        if last >= LEAST_PERIODS and len(history.quantities):
            panel = panel_of(history, last, max(periods, FURTHEST_STEP))
            if (panel.sales > 0).any():
                found = self._blended(panel, set(origins), periods)
        early = [origin for origin in origins if origin not in found]
        found |= dict(zip(early, Smoother().forecasts(history, early, periods), strict=True))
        return [found[origin] for origin in origins]

    def _blended(self, panel: Panel, origins: set[int], periods: int) -> dict[int, Forecast]:
        last, skus = panel.sales.shape
        cuts, rows = [int(share * last) for share in CUTS], np.argsort(panel.rows)
        tested = [Future[list[Record]]() for _ in cuts]

        def from_cut(number: int) -> dict[int, Forecast]:
            cut, end = [*cuts, last + 1][number : number + 2]
            wanted = {origin for origin in origins if cut <= origin < end}
            count = min(max(TESTS, 200 // skus), max(TESTS, (end - cut) // 3))
            tests = set((cut + spaced(min(end, last) - cut, count)).tolist())
            records, found, learnt = [], {}, None
            try:
                for tried in candidates(panel, cut, wanted, tests, periods, self.seed):
                    if tried.origin in tests:
                        columns = spaced(len(tried.skus), TESTED_SKUS)
                        records.append(record_of(panel, tried, columns))
                    if tried.origin in wanted:
                        # Only this step waits for the earlier cuts, so the fits run side by side.
                        earlier = [each for done in tested[:number] for each in done.result()]
                        learnt = learnt or _learnt(earlier, cut, tried)
                        if tried.origin == last and tried.informed and learnt.spread is None:
                            warn(_UNHEEDED)
                        found[tried.origin] = _forecast(tried, learnt, periods, rows)
            except BaseException as error:
                tested[number].set_exception(error)
                raise
            tested[number].set_result(records)
            return found

        threads = min(self.workers, MOST_THREADS) if last * skus in THREADED_CELLS else 1
        with warnings.catch_warnings():  # threads of scikit-learn may leave the filters changed
            parts = list(Backend(threads, threads=True).completed(from_cut, range(len(cuts))))
        return {origin: forecast for part in parts for origin, forecast in part.items()}


class _Learnt(NamedTuple):
    """Without a spread, the smoother answers alone."""

    weights: Floats
    spread: Spread | None = None
    footing: Footing = Footing.NO_SEASON


def _learnt(records: list[Record], cut: int, tried: Candidates) -> _Learnt:
    """What the tests before `cut` support. Those blind to the season are a last resort."""
    if not records:
        return _Learnt(np.eye(len(NAMES))[0])
    seasonal = tried.effects.seasonal
    record = joined([each for each in records if seasonal and each.seasonal] or records).before(cut)
    weights = best_weights(record, tried)
    if weights[0] == 1:
        return _Learnt(weights)
    mean = np.einsum("i,isr->sr", weights.astype(np.float32), record.means)
    footing = Footing.TESTED if record.seasonal else Footing.UNTESTED
    spread = fit_spread(record.actual, mean, record.clues)
    return _Learnt(weights, spread, footing if seasonal else Footing.NO_SEASON)


def _forecast(tried: Candidates, learnt: _Learnt, periods: int, rows: Index) -> Forecast:
    """With the SKUs in the order of `rows`."""
    smoother, (weights, spread, footing) = tried.smoother._of(rows), learnt
    if spread is None:
        shape = (len(tried.skus), periods)
        flat = [np.broadcast_to(each, shape) for each in (smoother.mean, smoother.variance)]
        return replace(smoother, mean=flat[0], variance=flat[1])
    mean: Grid = np.zeros(tried.means[0].shape, np.float32)
    for weight, each in zip(weights.tolist(), tried.means, strict=True):
        mean += weight * each
    mean = np.maximum(mean, 0.02 * tried.means[0]) * (tried.memory.since[0] > 0)
    variance, level_error = spread.of(mean, clues_of(tried))
    return Forecast(
        mean[:periods].T[rows],
        variance[:periods].T[rows],
        level_error[rows],
        smoother.spread_error,
        _source(tried, weights),
    )._on(footing)


def _source(tried: Candidates, weights: Floats) -> str:
    shares: dict[str, float] = {}
    for name, weight in zip([*NAMES[:-1], NAMES[-1 if tried.boosted else 1]], weights, strict=True):
        shares[name] = shares.get(name, 0) + weight
    ranked = sorted(shares, key=lambda name: -shares[name])
    parts = ", ".join(f"{name} {shares[name]:.0%}" for name in ranked if shares[name] >= 0.005)
    found = ", ".join(tried.effects.found)
    return parts + (f"; with {found}" if found else "")
