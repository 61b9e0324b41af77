"""Fit a corrector on a catalogue's own histories, replayed at a range of reorder points."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from invsim.errors import InputError

from ..correctors.contract import Corrector, settings_of
from ..correctors.fitting import fit_cases, grid_corrector
from ..items.catalogue import Catalogue
from ..items.item import Item
from ..search.reorder_point import likely_reach
from ..search.trials import replayed
from ..theory.textbook import MAX_REORDER_POINT, initial_curve
from .checked import candidates_of

MIN_SKUS, MIN_PERIODS, MIN_CASES = 20, 20, 100
_AIMS = (0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999)


def own_correctors(
    catalogue: Catalogue, methods: Sequence[str]
) -> tuple[dict[str, Corrector], str]:
    """A corrector per method, and where they came from: ``own replays`` or the ``grid``."""
    items, measure = catalogue.items, catalogue.measure
    long = [item for item in items if item.history is not None and len(item.history) >= MIN_PERIODS]
    tables = [_cases(item, measure) for item in long] if len(long) >= MIN_SKUS else []
    tables = [table for table in tables if len(table)]
    if len(tables) >= MIN_SKUS and sum(map(len, tables)) >= MIN_CASES:
        cases = pd.concat(tables)
        try:
            return {m: fit_cases(cases, m, measure, "quadratic") for m in methods}, "own replays"
        except InputError:  # β0 does not vary, as with a lead time of 0
            pass
    return {method: grid_corrector(method, measure) for method in methods}, "grid"


def _cases(item: Item, measure: str) -> pd.DataFrame:
    """Rows of β0 and the achieved fill rate, with the item's own lead time and order size."""
    try:
        system, (pairs_of, limit, _) = item.system, candidates_of(item)
        highest = min(2 * likely_reach(system) - 1, MAX_REORDER_POINT if limit is None else limit)
        pairs = pairs_of(np.arange(highest + 1))
        initial = initial_curve(system, *pairs.T)
    except InputError:
        return pd.DataFrame()
    chosen = np.unique(
        np.searchsorted(np.maximum.accumulate(initial), _AIMS).clip(0, len(pairs) - 1)
    )
    assert item.history is not None
    achieved = replayed(system, item.history, pairs[chosen])[measure]
    cases = {"initial_fill_rate": initial[chosen], measure: achieved, **settings_of(system)}
    return pd.DataFrame(cases)[achieved > 0.5]
