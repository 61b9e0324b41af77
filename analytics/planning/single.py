"""Design (s, S) for one item by any method, and check the answer."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from invsim.errors import InputError, one_of, service_target, warn
from invsim.model.costs import Costs
from invsim.model.display import Tabular
from invsim.model.measures import FILL_RATES, SERVICE_MEASURES, pool
from invsim.model.supply import Supplier

from ..correctors.contract import Corrector
from ..correctors.fitting import KINDS, grid_corrector
from ..items.item import Item, item_defaults, items_of
from ..methods.confidence import confidence
from ..methods.formula import by_formula, check_size
from ..search import reorder_point as search
from ..search.cheapest import cheapest
from ..search.trials import Pairs, Trials, policies_of, with_order_up_to, with_quantity
from ..theory.assumptions import departures
from ..theory.exact_measures import exact_obstacles, exact_or_none

METHODS = ("exact", "simulation", "initial", "lr", "sdp")
_REPORTED = (*SERVICE_MEASURES, "mean_on_hand", "cost")


@dataclass(frozen=True, repr=False)
class Design(Tabular):
    """The levels for one item, in units, and what they deliver on its i.i.d. demand.

    Attributes
    ----------
    fill_rate, cycle_fill_rate, cycle_service_level, mean_on_hand, cost
        Exact where `method` is ``exact``; otherwise simulated on fresh random numbers.
    method
        The method that answered: ``exact`` goes on by ``simulation`` outside its assumptions.
    status
        ``ok``; ``below_target`` if the check refutes the method's promise; or ``unreachable``,
        and then the levels are the best that the method found. `note` gives the reason.
    estimate, low, high
        What the method itself expects of `measure`, and the check's 95% interval for it.
    uncorrected_reorder_point, uncorrected_fill_rate
        What β0 alone would choose, and what that delivers.
    evaluations
        How many candidates were computed or simulated.
    """

    reorder_point: int
    order_up_to: int
    fill_rate: float
    method: str
    status: str
    measure: str
    target: float
    estimate: float
    low: float
    high: float
    cycle_fill_rate: float
    cycle_service_level: float
    mean_on_hand: float
    cost: float
    uncorrected_reorder_point: int
    uncorrected_fill_rate: float
    evaluations: int
    note: str

    def summary(self) -> pd.DataFrame:
        """A row per field."""
        return pd.Series(asdict(self), name="value").to_frame()


def design(
    demand: Any,
    *,
    lead_time: Any = None,
    target: float,
    method: str = "exact",
    measure: str = "fill_rate",
    order_up_to: int | None = None,
    order_quantity: int | None = None,
    order_cover: float | None = None,
    costs: Costs | None = None,
    supplier: Supplier | None = None,
    review_period: int | None = None,
    distribution: str = "empirical",
    corrector: Corrector | None = None,
    seed: int = 0,
) -> Design:
    """Choose (s, S) for one item so that `measure` reaches `target`, a share such as 0.95.

    Parameters
    ----------
    demand
        A distribution, a history of units per period, or one item's event log.
    lead_time
        Periods, or a `RandomLeadTime`. An event log supplies its own.
    method
        ``exact``, ``simulation``, or the paper's ``initial``, ``lr`` and ``sdp``.
    measure
        ``fill_rate``, ``cycle_fill_rate`` or ``cycle_service_level``.
    order_up_to, order_quantity, order_cover
        Fix S, or S - s in units or in periods of mean demand, and get the smallest s. With none
        of them, `costs` with a holding rate ask for the cheapest pair (the paper's methods
        take the economic order quantity); without such costs the cover is 4.
    distribution
        What to fit to a history; see `fit_demand`.
    corrector
        For ``lr`` and ``sdp``; by default the one fitted on the bundled grid.

    Examples
    --------
    >>> from invsim import NegativeBinomial
    >>> answer = design(NegativeBinomial(2, 0.5), lead_time=2, order_up_to=20, target=0.95)
    >>> answer.reorder_point, answer.uncorrected_reorder_point
    (8, 5)
    """
    defaults = item_defaults(
        lead_time=lead_time,
        target=service_target(target),
        order_up_to=order_up_to,
        order_quantity=order_quantity,
        order_cover=order_cover,
        costs=costs,
        supplier=supplier,
        review_period=review_period,
        distribution=distribution,
    )
    check_method(method, measure, corrector, METHODS)
    items = items_of(demand, defaults)
    if len(items) > 1:
        raise InputError(f"design takes one item, not {len(items):,}. Use analytics.plan.")
    for note in items[0].all_notes():
        warn(f"{note[0].upper()}{note[1:]}.")
    if method in KINDS:
        corrector = corrector or grid_corrector(method, measure)
    return design_item(items[0], method, measure, corrector, seed)


def frontier(
    demand: Any, *, targets: Sequence[float] = (0.8, 0.85, 0.9, 0.95, 0.98, 0.99), **settings: Any
) -> pd.DataFrame:
    """The stock that each service target takes for one item: a `design` per row.

    `settings` are those of `design`. ``mean_on_hand`` is in units.

    Examples
    --------
    >>> from invsim import Poisson
    >>> table = frontier(Poisson(5), targets=[0.8, 0.9], lead_time=1, order_quantity=20)
    >>> table["mean_on_hand"].is_monotonic_increasing
    True
    """
    rows = [asdict(design(demand, target=target, **settings)) for target in targets]
    if not rows:
        raise InputError("Give at least one target, such as targets=[0.9, 0.95].")
    first = ["target", "reorder_point", "order_up_to", "fill_rate", "mean_on_hand"]
    return pd.DataFrame(rows)[[*first, *(name for name in rows[0] if name not in first)]]


def check_method(
    method: str, measure: str, corrector: Corrector | None, methods: Sequence[str]
) -> None:
    one_of("method", method, methods)
    one_of("measure", measure, SERVICE_MEASURES)
    if method in ("initial", *KINDS) and measure not in FILL_RATES:
        raise InputError(f"The method {method} estimates fill rates. Use exact for {measure}.")
    if corrector is None:
        return
    if not isinstance(corrector, Corrector):
        raise InputError("corrector must come from fit_corrector or load_corrector.")
    if (corrector.method, corrector.measure) != (method, measure):
        raise InputError(
            f"This corrector serves the method {corrector.method} and the measure "
            f"{corrector.measure}, not {method} and {measure}. Choose those, or another corrector."
        )


def design_item(
    item: Item, method: str, measure: str, corrector: Corrector | None, seed: int
) -> Design:
    system, target = item.system, item.target
    if target is None:
        raise InputError("It has no target. Give target (--target).")
    check_size(system, item.order_up_to)
    limit = None if item.order_up_to is None else item.order_up_to - 1
    quantity = item.quantity_for(system.demand.mean) if limit is None else limit // 2 + 1
    pairs_of = with_quantity(quantity) if limit is None else with_order_up_to(limit + 1)
    trials = Trials(system, measure, quantity, seed, exact=method == "exact")
    notes, estimate = [], math.nan
    if method in ("exact", "simulation"):
        pair, reached = _searched(item, trials, target, quantity, pairs_of, limit)
        pairs_of = with_quantity(int(pair[1] - pair[0])) if limit is None else pairs_of
        if method == "exact" and not trials.solve(pair):
            method, notes = "simulation", exact_obstacles(system, policies_of([pair])[0])
    else:
        pair, estimate, reached, spent, extrapolated = by_formula(
            system, target, pairs_of, limit, corrector
        )
        trials.evaluations += spent
        notes = departures(system, policies_of([pair])[0])
        notes += ["β0 is outside the corrector's fitted range"] * extrapolated
        notes += corrector.mismatches(system) if corrector else []

    uncorrected = by_formula(system, target, pairs_of, limit, None).pair
    checked, uncorrected_checked = _checked(trials, [pair, uncorrected], method == "exact")
    status = "ok"
    if not reached:
        status = "unreachable"
        notes.insert(0, _why_unreachable(item, method, checked[measure], estimate))
    elif checked["high"] < target - 1e-9:
        status = "below_target"
        notes.insert(0, f"simulation gives {checked[measure]:.3f}, not {estimate:.3f}")
    answer = Design(
        reorder_point=int(pair[0]),
        order_up_to=int(pair[1]),
        method=method,
        status=status,
        measure=measure,
        target=target,
        estimate=checked[measure] if math.isnan(estimate) else estimate,
        uncorrected_reorder_point=int(uncorrected[0]),
        uncorrected_fill_rate=uncorrected_checked["fill_rate"],
        evaluations=trials.evaluations,
        note="; ".join(notes),
        **checked,
    )
    return replace(answer, **with_confidence(item, asdict(answer), seed))


def with_confidence(item: Item, answer: dict[str, Any], seed: int) -> dict[str, Any]:
    """The answer's range, status and note, once they allow for a history's limits."""
    if item.history is None:
        return {}
    pair = answer["reorder_point"], answer["order_up_to"]
    promise = answer[answer["measure"]]
    low, high, doubt = confidence(item, pair, promise, seed)
    return {
        "low": min(low, answer["low"]),
        "high": max(high, answer["high"]),
        "status": "uncertain" if doubt and answer["status"] == "ok" else answer["status"],
        "note": "; ".join(filter(None, [answer["note"], doubt])),
    }


def _searched(
    item: Item,
    trials: Trials,
    target: float,
    quantity: int,
    pairs_of: search.PairsOf,
    limit: int | None,
) -> tuple[Pairs, bool]:
    if item.seeks_cheapest:
        pair = cheapest(trials, target, quantity)
    else:
        pair = search.smallest(trials, target, pairs_of, limit)
    if pair is not None:
        return pair, True
    top = 10 * search.likely_reach(item.system) if limit is None else limit
    return search.best_service(trials, pairs_of, top), False


def _checked(trials: Trials, pairs: list[Pairs], exact: bool) -> list[dict[str, Any]]:
    """What each pair delivers, with an interval for the target's measure."""
    wanted = ["cycle_fill_rate", "fill_rate"]
    answers = [
        exact_or_none(trials.system, policy, measure) if exact else None
        for policy, measure in zip(policies_of(pairs), wanted, strict=True)
    ]
    simulated = {} if all(answers) else trials.simulate(pairs, fresh=True)
    rows = []
    for index, answer in enumerate(answers):
        ends = {
            name: [answer[name]] * 3 if answer else [end[index] for end in pool(simulated, name)]
            for name in _REPORTED
        }
        _, low, high = ends[trials.measure]
        row = {name: float(mean) for name, (mean, _, _) in ends.items()}
        rows.append(row | {"low": max(0.0, float(low)), "high": min(1.0, float(high))})
    return rows


def _why_unreachable(item: Item, method: str, best: float, estimate: float) -> str:
    if math.isnan(estimate):
        fix = f"with S = {item.order_up_to}; raise S" if item.order_up_to else "in simulation"
        return f"no reorder point gives more than {best:.4f} {fix}"
    fix = f"with S = {item.order_up_to}; raise S or try" if item.order_up_to else "at any s; try"
    return f"{method} expects at most {estimate:.3f} {fix} the method exact"
