"""Event logs as cases for a corrector, a SKU each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from invsim.model.distributions import empirical
from invsim.model.system import System
from invsim.policies.min_max import MinMax

from ..logs.observed import Observed, analyze, observe
from ..theory.textbook import BASE_STOCK, CURVES, FIXED_QUANTITY, MIN_MAX, PERIODIC_MIN_MAX


def logged_cases(logs: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """β0 is that of the policy that all SKUs follow, or else the paper's."""
    cases = pd.concat(map(analyze, logs), ignore_index=True)
    skus = [sku for log in logs for sku in observe(log)]
    known = cases["initial_fill_rate"].notna()
    usable = [sku for sku, has_estimate in zip(skus, known, strict=True) if has_estimate]
    family = _family(usable)
    if family in (BASE_STOCK, PERIODIC_MIN_MAX):
        cases.loc[known, "initial_fill_rate"] = [_estimate(family, sku) for sku in usable]
    return cases.assign(
        review_period=[s.settings.review_period or float(not s.settings.continuous) for s in skus],
        pack_size=[sku.supplier.pack_size for sku in skus],
        backorders=cases["backordered"] > 0,
        policy=family,
    )


def _family(skus: Sequence[Observed]) -> str:
    if not skus or any(sku.settings.continuous for sku in skus):
        return MIN_MAX
    orders = pd.concat(
        run[run["event"] == "order"].assign(top=sku.levels[1], size=sku.levels[1] - sku.levels[0])
        for sku in skus
        for run in sku.runs
        if sku.levels
    )
    if (orders["quantity"] == orders["size"]).all() and (orders["position"] < orders["top"]).any():
        return FIXED_QUANTITY
    if (orders["size"] == 1).all():
        return BASE_STOCK
    return PERIODIC_MIN_MAX if all((sku.review_period or 1) > 1 for sku in skus) else MIN_MAX


def _estimate(family: str, sku: Observed) -> float:
    if sku.levels is None or sku.lead_time is None:
        return np.nan
    demand = empirical(sku.demand)
    system = System(demand, MinMax(0, 1), sku.lead_time, review_period=sku.review_period)
    return float(CURVES[family](system, [sku.levels[0]], [sku.levels[1]])[0])
