"""The paper's design: the smallest s at which β0, or its correction, reaches the target."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from invsim.model.measures import FILL_RATES
from invsim.model.system import System

from ..correctors import lr
from ..correctors.contract import Corrector
from ..items.item import Item
from ..search.reorder_point import PairsOf, likely_reach
from ..search.trials import Pairs, Trials, policies_of
from ..theory.assumptions import departures
from ..theory.textbook import CURVES, MAX_REORDER_POINT, initial_curve
from .checked import SIMULATED, beside, candidates_of, check, proposal
from .contract import Context, Method, Outcome, Proposal
from .own_correctors import own_correctors


class Initial(Method):
    """β0 as it stands. Outside its assumptions it answers with a note, and the check decides."""

    name = "initial"
    features = SIMULATED
    measures = FILL_RATES
    weighs_costs = False

    def plan(self, items: Sequence[Item], context: Context) -> list[Outcome]:
        corrector, source = self.corrector(context)
        job = functools.partial(_plan, self.name, corrector, source, context.seed)
        return context.each(job, items)

    def corrector(self, context: Context) -> tuple[Corrector | None, str | None]:
        """The corrector to use, and where it is from."""
        return None, None


class LR(Initial):
    """Asks of β0 what the inverse regression says that the target needs."""

    name = "lr"

    def corrector(self, context: Context) -> tuple[Corrector, str]:
        if context.corrector:
            return context.corrector, "given"
        fits, source = own_correctors(context.catalogue, [self.name])
        return fits[self.name], source


class SDP(LR):
    """Corrects β0 by the smoothed curve."""

    name = "sdp"


def _plan(
    method: str, corrector: Corrector | None, source: str | None, seed: int, item: Item
) -> Proposal:
    system, (pairs_of, limit, quantity) = item.system, candidates_of(item)
    choice = by_formula(system, item.target, pairs_of, limit, corrector)
    notes = departures(system, policies_of([choice.pair])[0])
    notes += ["β0 is outside the corrector's fitted range"] * choice.extrapolated
    notes += corrector._mismatches(system) if corrector else []

    trials = Trials(system, item.goal.measure, quantity, seed, exact=False)
    uncorrected = by_formula(system, item.target, pairs_of, limit, None).pair
    checked, uncorrected_checked = check(trials, [choice.pair, uncorrected])
    fix = "at any s; try" if limit is None else f"with S = {limit + 1}; raise S or try"
    out_of_reach = f"{method} expects at most {choice.estimate:.3f} {fix} the method exact"
    answer = proposal(
        item,
        method,
        choice.pair,
        checked,
        seed,
        estimate=choice.estimate,
        out_of_reach="" if choice.reached else out_of_reach,
        notes=notes,
        uncorrected=beside(uncorrected, uncorrected_checked),
        evaluations=choice.evaluations + trials.evaluations,
    )
    return replace(answer, corrector=source)


class Choice(NamedTuple):
    """A pair, what the formula expects of it, and whether that reaches the target."""

    pair: Pairs
    estimate: float
    reached: bool
    evaluations: int
    extrapolated: bool


def by_formula(
    system: System, target: float, pairs_of: PairsOf, limit: int | None, corrector: Corrector | None
) -> Choice:
    """Scan s upwards, since β0 can fall again. If no s is enough, take the best."""
    top = likely_reach(system)
    curve = CURVES[corrector.fitted_for.policy] if corrector else initial_curve
    limit = min(MAX_REORDER_POINT, MAX_REORDER_POINT if limit is None else limit)
    while True:
        top = min(top, limit)
        pairs = pairs_of(np.arange(top + 1))
        initial = curve(system, *pairs.T)
        estimates = initial if corrector is None else corrector._estimate(initial)
        scores, needed = estimates, target
        if isinstance(corrector, lr.LR):
            scores, needed = initial, min(corrector._initial_target(target), 1 - 1e-9)
        enough = scores >= needed - 1e-12
        if enough.any() or top == limit or initial[-1] > 1 - 1e-9:
            break
        top *= 2
    index = int(np.argmax(enough if enough.any() else scores.round(6)))
    extrapolated = corrector is not None and not corrector._covers(initial[index])
    return Choice(pairs[index], float(estimates[index]), bool(enough.any()), top + 1, extrapolated)
