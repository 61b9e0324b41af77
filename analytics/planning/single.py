"""Design (s, S) for one item by any method, and check the answer."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from invsim.errors import InputError, one_of, warn
from invsim.model.costs import Costs
from invsim.model.display import Tabular
from invsim.model.network import refuse_network
from invsim.model.supply import Supplier

from ..correctors.contract import Corrector
from ..items.catalogue import LeadTime, Life
from ..methods.confidence import warnings_about
from ..methods.registry import propose
from .request import Request
from .table import proposal_row

METHODS = ("exact", "simulation", "initial", "lr", "sdp")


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
        ``ok``; ``uncertain`` if a history cannot vouch for the promise; ``below_target``
        if the check refutes the method's promise; or ``unreachable``,
        and then the levels are the best that the method found. `note` gives the reason.
    estimate, low, high
        What the method itself expects of `measure`, and the check's 95% interval for it. For a
        history, that interval includes the error of fitting a distribution to it.
    uncorrected_reorder_point, uncorrected_fill_rate
        What β0 alone would choose, and what that delivers.
    evaluations
        How many candidates were computed or simulated.
    mean_waste, waste_share
        With a shelf life: the units scrapped per period, and their share of those bought.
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
    mean_waste: float = 0.0
    waste_share: float = 0.0

    def summary(self) -> pd.DataFrame:
        """A row per field."""
        return pd.Series(asdict(self), name="value").to_frame()


def design(
    demand: object,
    *,
    lead_time: LeadTime = None,
    target: float | None = None,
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
    shelf_life: Life = None,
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
    costs
        With a holding and a shortage rate the plan has the least cost, and needs no target.
    distribution
        What to fit to a history; see `fit_demand`.
    corrector
        For ``lr`` and ``sdp``; by default the one fitted on the bundled grid.
    shelf_life
        Periods, text such as ``"10d"``, or a `ShelfLife`. The usual cover is then at most half of
        it. ``exact`` goes on by ``simulation``, and the formulas refuse.

    Examples
    --------
    >>> from invsim import NegativeBinomial
    >>> answer = design(NegativeBinomial(2, 0.5), lead_time=2, order_up_to=20, target=0.95)
    >>> answer.reorder_point, answer.uncorrected_reorder_point
    (8, 5)
    """
    settings = {name: value for name, value in locals().items() if name != "demand"}
    refuse_network(demand, "A design")
    one_of("method", method, METHODS)
    chosen, context = Request(**settings, workers=1).checked(demand)
    item, *others = context.catalogue.items
    if others:
        raise InputError(f"design takes one item, not {len(others) + 1:,}. Use analytics.plan.")
    for note in warnings_about(item):
        warn(f"{note[0].upper()}{note[1:]}.")
    (outcome,) = propose(chosen, context)
    if isinstance(outcome, InputError):
        raise outcome
    return TypeAdapter(Design).validate_python({"target": math.nan} | proposal_row(item, outcome))


def frontier(
    demand: object,
    *,
    targets: Sequence[float] = (0.8, 0.85, 0.9, 0.95, 0.98, 0.99),
    **settings: Any,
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
    idle = () if any(row["mean_waste"] for row in rows) else ("mean_waste", "waste_share")
    return pd.DataFrame(rows)[[*first, *(name for name in rows[0] if name not in (*first, *idle))]]
