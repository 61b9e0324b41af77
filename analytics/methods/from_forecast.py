"""The methods `calibrated` and `forecast`: plan for the periods after a sales history."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from invsim.engines.compiled.sweep import SWEPT
from invsim.errors import InputError, warn
from invsim.model.demand import Floats
from invsim.model.history import SalesHistory, only_skus
from invsim.model.shelf_life import waste_share
from invsim.policies.min_max import MinMax

from ..forecasting.contract import Forecast
from ..forecasting.flags import flags
from ..forecasting.paths import DemandModel, repeated
from ..items.item import Item
from ..parallel.runner import QUICK_JOBS
from .calibration import MIN_SKUS, Calibration, calibrate
from .confidence import too_little_history
from .contract import Context, Delivery, Method, Outcome, Promise, Proposal, Steps
from .inner_backtests import classes_of, inner_backtests, window_edges
from .movement import periods_to_forecast
from .prospect import Correction, Promises, Prospect
from .verdict import too_perishable, verdict

MIN_PERIODS = 12
RANGE = (0.05, 0.95)
_FURTHEST = 728  # periods to forecast, a whole number of weeks and of years; beyond, they repeat


class Learnt(NamedTuple):
    """The forecast, and the correction of its promises or the reason that there is none."""

    ahead: Forecast
    calibration: Calibration | None = None
    lack: str = ""


class FromForecast(Method):
    """Simulates each SKU's forecast, and takes the lowest or cheapest levels that are enough."""

    name = "forecast"
    features = SWEPT
    measures = ("fill_rate",)
    fallback = "exact"
    looks_ahead = True

    def plan(self, items: Sequence[Item], context: Context) -> list[Outcome]:
        peers, history = self._peers(context)
        ahead, known, lack = self.learn(history, peers, context)
        sales, places = history.quantities.to_numpy(float), {i: n for n, i in enumerate(peers)}
        rows = [places[item] for item in items]
        correction = functools.cache(known.for_classes) if known else lambda _: np.asarray
        jobs = [
            _Job(item, ahead._model(row), correction(classes))
            for item, row, classes in zip(items, rows, classes_of(sales, ahead, rows), strict=True)
        ]
        method = Calibrated.name if known else FromForecast.name
        work = functools.partial(_proposal, method, context.horizon, context.moving, context.seed)
        outcomes = context.each(work, jobs, QUICK_JOBS)
        return [
            replace(
                outcome,
                flag=flag,
                notes=(*outcome.notes, *filter(None, [lack])),
                forecast_source=ahead.source,
            )
            if isinstance(outcome, Proposal)
            else outcome
            for outcome, flag in zip(outcomes, flags(sales[rows]), strict=True)
        ]

    def learn(self, history: SalesHistory, items: Sequence[Item], context: Context) -> Learnt:
        return Learnt(context.forecaster.forecast(history, _periods(items, context.horizon)))

    def _peers(self, context: Context) -> tuple[list[Item], SalesHistory]:
        """All the items that it could plan, wanted or not, and their history."""
        items, history = context.catalogue.items, context.catalogue.history
        assert history is not None
        rows = []
        for row, item in enumerate(items):
            try:
                item.check_goal()
            except InputError:
                continue
            rows += [] if self.obstacles(item) else [row]
        if len(rows) == len(items):
            return list(items), history
        return [items[row] for row in rows], only_skus(
            history, history.quantities.index[rows].tolist()
        )


class Calibrated(FromForecast):
    """Also corrects the promises by what such plans delivered earlier in the same history."""

    name = "calibrated"

    def learn(self, history: SalesHistory, items: Sequence[Item], context: Context) -> Learnt:
        sales = history.quantities.to_numpy(float)
        if len(items) < MIN_SKUS or sales.shape[1] < MIN_PERIODS:
            return _uncalibrated(super().learn(history, items, context).ahead)
        edges = window_edges(sales.shape[1], context.horizon)
        if not context.forecaster.reaches_back(history, edges):
            lack = "the forecasts have no past origins (cutoff) to calibrate on"
            warn(f"The uncalibrated method forecast answers, as {lack}.")
            return super().learn(history, items, context)._replace(lack=lack)
        periods = _periods(items, max(context.horizon, *np.diff(edges)))
        made = context.forecaster.forecasts(history, edges, periods)
        evidence, ahead = inner_backtests(sales, items, edges, made, context), made[-1]
        if len(np.unique(evidence.sku)) < MIN_SKUS:
            return _uncalibrated(ahead)
        return Learnt(ahead, calibrate(evidence))


def _uncalibrated(ahead: Forecast) -> Learnt:
    warn(
        f"Calibration needs {MIN_SKUS} SKUs that sold early and late in a history of at least "
        f"{MIN_PERIODS} periods and several lead times, so the uncalibrated method forecast "
        "answers."
    )
    return Learnt(ahead, lack="too few SKUs or periods to calibrate")


def _periods(items: Sequence[Item], horizon: int) -> int:
    return min(max(periods_to_forecast(item, horizon) for item in items), _FURTHEST)


class _Job(NamedTuple):
    item: Item
    model: DemandModel
    correct: Correction


def _proposal(method: str, horizon: int, moving: bool, seed: int, job: _Job) -> Proposal:
    item, model, correct = job
    # A dear shortage is a rare one, and takes longer to measure.
    prospect = Prospect(
        item, model, horizon, moving, seed, 400 if item.terms.weighs_shortage else 100
    )
    best = prospect.best(item.target, correct)
    reorder_point, order_up_to = (repeated(each[:, 0], horizon) for each in prospect.levels(best))
    steps = Steps(
        reorder_point, order_up_to, prospect.model, float(correct(best.loss)[0] / best.loss[0])
    )
    policy = MinMax(int(steps.reorder_point[0]), int(steps.order_up_to[0]))
    doubt = too_little_history(item, horizon)
    promise = _promise(prospect, best, correct, sure=not doubt)

    expected = promise.fill_rate
    capped = item.goal.order_up_to and expected < item.target - 1e-9
    at_best = f"no reorder point gives more than {expected:.3f} with S = {policy.order_up_to}"
    out_of_reach = f"{at_best}; raise S" if capped else ""
    if not capped and promise.mean_waste and expected < item.target - 1e-9:
        out_of_reach = too_perishable(item, expected)
    status, reason = verdict(
        item.target,
        expected,
        out_of_reach=out_of_reach,
        shortfall=f"in this history, no plan for SKUs like it delivered more than {expected:.4f}",
        doubt=doubt,
    )
    notes = tuple(filter(None, [reason, doubt]))
    today = _today(prospect, correct)
    return Proposal(policy, promise, method, status, notes, today=today, steps=steps)


def _promise(prospect: Prospect, chosen: Promises, correct: Correction, sure: bool) -> Promise:
    loss = correct(chosen.loss)
    expected = 1 - float(loss[0])
    # The range is that of levels which the forecast expects to lose what these really will.
    alike = chosen
    if loss != chosen.loss:
        level = prospect.reorder_points_losing(loss, int(chosen.quantity[0]))
        alike = chosen._replace(reorder_point=level)
    # A thin history cannot vouch for the shape of the forecast, so all its outcomes count.
    shares = RANGE if sure else (0, 1)
    ends = np.array([_quantiles(rates, shares) for rates in prospect.fill_rates(alike)])
    waste, perishes = float(chosen.waste[0]), prospect.item.terms.shelf_life is not None
    return Promise(
        fill_rate=expected,
        estimate=expected,
        low=min(ends.min(), expected),
        high=max(ends.max(), expected),
        mean_on_hand=float(chosen.mean_on_hand[0]),
        cost=float(prospect.cost(chosen, loss)[0]),
        mean_waste=waste if perishes else None,
        waste_share=waste_share(waste, expected * prospect.mean) if perishes else None,
    )


def _quantiles(rates: Floats, shares: tuple[float, float]) -> Floats:
    """As `np.quantile`, whose checks take longer than the simulation. Without rates, 0 and 1."""
    if not len(rates):
        return np.array([0.0, 1.0])
    places = np.multiply(shares, len(rates) - 1)
    return np.asarray(np.interp(places, np.arange(len(rates)), np.sort(rates)))


def _today(prospect: Prospect, correct: Correction) -> Delivery | None:
    """Today's levels meet the same forecast and correction, or the two would not compare."""
    levels = prospect.item.current
    if not (levels and 0 <= levels[0] < levels[1]):
        return None
    today = prospect.standing(*levels)
    return Delivery(levels[0], 1 - float(correct(today.loss)[0]), float(today.mean_on_hand[0]))
