"""The methods `calibrated` and `forecast`: plan for the periods after a sales history."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invsim.engines.compiled.sweep import SWEPT
from invsim.errors import InputError, warn
from invsim.model.demand import Floats
from invsim.model.history import SalesHistory
from invsim.policies.min_max import MinMax
from invsim.progress import tracked

from ..forecasting.contract import Forecast
from ..forecasting.flags import flags
from ..forecasting.windows import inner_edges
from ..items.item import Item
from .calibration import MIN_SKUS, Calibration, calibrate, classes_of, inner_backtests
from .confidence import too_little_history
from .contract import Context, Delivery, Method, Outcome, Promise, Proposal
from .prospect import RANGE, Correction, Prospect, prospect_of
from .verdict import verdict

MIN_PERIODS = 12


class FromForecast(Method):
    """Simulates each SKU's forecast, and takes the lowest or cheapest pair that is enough."""

    name = "forecast"
    features = SWEPT
    measures = ("fill_rate",)
    fallback = "exact"
    looks_ahead = True

    def plan(self, items: Sequence[Item], context: Context) -> list[Outcome]:
        peers, history = self._peers(context)
        sales, edges = history.quantities.to_numpy(float), inner_edges(history.quantities.shape[1])
        *earlier, ahead = context.forecaster.forecasts(history, edges, 1)
        known, notes = self.learn(sales, peers, earlier, context)
        method = Calibrated.name if known else FromForecast.name
        classes, flagged = classes_of(sales, ahead), flags(sales)
        rows = {item: row for row, item in enumerate(peers)}
        outcomes: list[Outcome] = []
        for item in tracked(items, len(items), "Planning" if context.progress else None):
            row = rows[item]
            correct = functools.partial(known.correct, classes[row]) if known else np.asarray
            prospect = prospect_of(item, ahead.model(row), item.mean_demand, context.seed)
            proposal = _proposal(prospect, correct, method, max(1, edges[-1] - edges[-2]))
            outcomes.append(
                replace(
                    proposal,
                    notes=(*proposal.notes, *notes),
                    forecast_demand=float(ahead.mean[row].mean()),
                    flag=flagged[row],
                )
            )
        return outcomes

    def learn(
        self, sales: Floats, items: Sequence[Item], earlier: list[Forecast], context: Context
    ) -> tuple[Calibration | None, list[str]]:
        """The correction of the promises, or notes on why there is none."""
        return None, []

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
        return [items[row] for row in rows], replace(
            history, quantities=history.quantities.iloc[rows]
        )


class Calibrated(FromForecast):
    """Also corrects the promises by what such plans delivered earlier in the same history."""

    name = "calibrated"

    def learn(
        self, sales: Floats, items: Sequence[Item], earlier: list[Forecast], context: Context
    ) -> tuple[Calibration | None, list[str]]:
        if len(items) >= MIN_SKUS and sales.shape[1] >= MIN_PERIODS:
            label = "Calibrating" if context.progress else None
            evidence = inner_backtests(sales, items, earlier, context.seed, label)
            if len(np.unique(evidence.sku)) >= MIN_SKUS:
                return calibrate(evidence), []
        warn(
            f"Calibration needs {MIN_SKUS} SKUs that sold early and late in a history of at least "
            f"{MIN_PERIODS} periods and several lead times, so the uncalibrated method forecast "
            "answers."
        )
        return None, ["too few SKUs or periods to calibrate"]


def _proposal(prospect: Prospect, correct: Correction, method: str, horizon: int) -> Proposal:
    item = prospect.item
    best = prospect.best(item.target, correct)
    loss = correct(best.loss)
    policy = MinMax(int(best.reorder_point[0]), int(best.order_up_to[0]))
    expected, doubt = 1 - float(loss[0]), too_little_history(item)

    # The range is that of a pair which the forecast expects to lose what this one really will.
    quantity = policy.order_up_to - policy.reorder_point
    alike = best if loss == best.loss else prospect.losing(loss, quantity)
    outcomes = [prospect.fill_rates(alike, periods) for periods in (horizon, None)]
    # So little history cannot vouch for the shape of the forecast, so all its outcomes count.
    shares = (0, 1) if doubt else RANGE
    ends = np.array([np.quantile(rates, shares) if len(rates) else [0, 1] for rates in outcomes])
    promise = Promise(
        fill_rate=expected,
        estimate=expected,
        low=min(ends.min(), expected),
        high=max(ends.max(), expected),
        mean_on_hand=float(best.mean_on_hand[0]),
        cost=float(prospect.cost(best, loss)[0]),
    )

    capped = item.goal.order_up_to and expected < item.target - 1e-9
    at_best = f"no reorder point gives more than {expected:.3f} with S = {policy.order_up_to}"
    status, reason = verdict(
        item.target,
        expected,
        out_of_reach=f"{at_best}; raise S" if capped else "",
        shortfall=f"in this history, no plan for SKUs like it delivered more than {expected:.4f}",
        doubt=doubt,
    )
    notes = tuple(filter(None, [reason or doubt]))
    return Proposal(policy, promise, method, status, notes, today=_today(prospect, correct))


def _today(prospect: Prospect, correct: Correction) -> Delivery | None:
    """Today's levels meet the same forecast and correction, or the two would not compare."""
    levels = prospect.item.current
    if not (levels and 0 <= levels[0] < levels[1]):
        return None
    today = prospect.promises(*np.array(levels, float)[:, None])
    return Delivery(levels[0], 1 - float(correct(today.loss)[0]), float(today.mean_on_hand[0]))
