"""Tables with a row per SKU, in which some rows may be no more than a reason."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..forecasting.demand_fit import demand_class
from ..items.item import Item


def describe_item(item: Item) -> dict[str, Any]:
    demand: Any = item.demand
    known = item.history is None or len(item.history)
    lead_time = getattr(item.lead_time, "mean", item.lead_time)
    return {
        "sku": item.sku,
        "lead_time": lead_time() if callable(lead_time) else lead_time,
        "mean_demand": (demand.mean if item.history is None else demand.mean()) if known else None,
        "demand_class": demand_class(demand),
    }


def sku_table(rows: Sequence[dict[str, Any]], first: Sequence[str]) -> pd.DataFrame:
    """The `first` columns lead and the note ends; levels stay whole where some are missing."""
    fullest_first = sorted(rows, key=len, reverse=True)
    names = dict.fromkeys([*first, *(name for row in fullest_first for name in row)])
    table = pd.DataFrame(rows, columns=[*(name for name in names if name != "note"), "note"])
    levels = [n for n in table if n.endswith(("reorder_point", "order_up_to", "evaluations"))]
    return table.astype(dict.fromkeys(levels, "Int64"))
