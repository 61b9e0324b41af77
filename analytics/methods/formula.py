"""The paper's design: the smallest s at which β0, or its correction, reaches the target."""

import math
from typing import NamedTuple

import numpy as np

from invsim.errors import InputError
from invsim.model.system import System

from ..correctors.contract import Corrector
from ..correctors.lr import LR
from ..search.reorder_point import PairsOf, likely_reach
from ..search.trials import Pairs
from ..theory.initial import MAX_REORDER_POINT, initial_curve


class Choice(NamedTuple):
    """A pair, what the formula expects of it, and whether that reaches the target."""

    pair: Pairs
    estimate: float
    reached: bool
    evaluations: int
    extrapolated: bool


def check_size(system: System, order_up_to: int | None) -> None:
    """Refuse demand so large that its reorder points cannot be tried one by one."""
    reach = min(likely_reach(system), order_up_to or math.inf)
    if reach > MAX_REORDER_POINT:
        raise InputError(
            f"Its reorder point may be near {reach:,}, and this method stops at "
            f"{MAX_REORDER_POINT:,}. Check it for a wrong quantity, count in larger units "
            "(--unit-size), or plan a history with the method calibrated."
        )


def by_formula(
    system: System, target: float, pairs_of: PairsOf, limit: int | None, corrector: Corrector | None
) -> Choice:
    """Scan s upwards, since β0 can fall again. If no s is enough, take the best."""
    top = likely_reach(system)
    limit = min(MAX_REORDER_POINT, MAX_REORDER_POINT if limit is None else limit)
    while True:
        top = min(top, limit)
        pairs = pairs_of(np.arange(top + 1))
        initial = initial_curve(system, *pairs.T)
        estimates = initial if corrector is None else corrector._estimate(initial)
        scores, needed = estimates, target
        if isinstance(corrector, LR):
            scores, needed = initial, min(corrector._initial_target(target), 1 - 1e-9)
        enough = scores >= needed - 1e-12
        if enough.any() or top == limit or initial[-1] > 1 - 1e-9:
            break
        top *= 2
    index = int(np.argmax(enough if enough.any() else scores.round(6)))
    extrapolated = corrector is not None and not corrector._covers(initial[index])
    return Choice(pairs[index], float(estimates[index]), bool(enough.any()), top + 1, extrapolated)
