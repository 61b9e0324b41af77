"""The columns of a plan. They are named here and nowhere else."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from invsim.io.items import PLAN_VERSION
from invsim.model.history import periods_after
from invsim.model.system import level_of

from ..forecasting.demand_fit import demand_class
from ..items.item import Item
from ..items.settings import recorded, recorded_life, recorded_rule
from ..methods.contract import Context, Outcome, Proposal
from ..methods.verdict import Status

Row = dict[str, object]

_ALWAYS = ("sku", "reorder_point", "order_up_to", "fill_rate", "method", "status")
# These appear where any row has a value.
_WHERE_KNOWN = """measure target estimate low high cycle_fill_rate cycle_service_level mean_on_hand
mean_waste waste_share
cost uncorrected_reorder_point uncorrected_fill_rate evaluations forecast_demand valid_until flag
lead_time mean_demand demand_class replayed_fill_rate current_reorder_point
current_order_up_to current_fill_rate current_mean_on_hand corrector stock_value"""


def proposal_row(item: Item, proposal: Proposal) -> Row:
    today, uncorrected = proposal.today, proposal.uncorrected
    unit_cost = recorded(item.terms, item.goal)["unit_cost"]
    row = {
        "reorder_point": level_of(proposal.policy, "reorder_point"),
        "order_up_to": level_of(proposal.policy, "order_up_to"),
        "method": proposal.method,
        "status": proposal.status.value,
        "measure": item.goal.measure,
        "target": item.goal.target,
        **proposal.promise._asdict(),
        "uncorrected_reorder_point": uncorrected and uncorrected.reorder_point,
        "uncorrected_fill_rate": uncorrected and uncorrected.fill_rate,
        "evaluations": proposal.evaluations,
        "forecast_demand": proposal.steps and float(proposal.steps.demand.mean()),
        "flag": proposal.flag,
        "current_reorder_point": item.current and item.current[0],
        "current_order_up_to": item.current and item.current[1],
        "current_fill_rate": today and today.fill_rate,
        "current_mean_on_hand": today and today.mean_on_hand,
        "corrector": proposal.corrector,
        "stock_value": unit_cost and unit_cost * proposal.promise.mean_on_hand,
        "note": "; ".join(proposal.notes),
    }
    return {name: value for name, value in row.items() if value is not None}


def item_row(item: Item) -> Row:
    return {
        "sku": item.sku,
        "lead_time": item.terms.mean_lead_time,
        "mean_demand": item.mean_demand,
        "demand_class": demand_class(item.demand),
    }


def plan_table(
    outcomes: Sequence[Outcome], replayed: Sequence[float], context: Context
) -> pd.DataFrame:
    """A row per wanted item. `replayed` is each plan's fill rate on the history itself, or NaN."""
    items, history = context.catalogue.chosen, context.catalogue.history
    last = {"valid_until": periods_after(history, context.horizon)[-1]} if history else {}
    rows = []
    for item, outcome, fill_rate in zip(items, outcomes, replayed, strict=True):
        row = item_row(item) | ({} if np.isnan(fill_rate) else {"replayed_fill_rate": fill_rate})
        if isinstance(outcome, Proposal):
            rows.append(row | proposal_row(item, outcome) | (last if outcome.steps else {}))
        else:
            rows.append(row | {"status": Status.NOT_PLANNED.value, "note": str(outcome)})
    known = set().union(*rows)
    table = sku_table(rows, [*_ALWAYS, *(name for name in _WHERE_KNOWN.split() if name in known)])
    if "corrector" in table:
        table["corrector"] = table["corrector"].dropna().iloc[0]
    settings = pd.DataFrame([recorded(item.terms, item.goal) for item in items], dtype=float)
    settings["order_rule"] = pd.Series([recorded_rule(item.terms) for item in items], dtype=object)
    settings = settings.join(pd.DataFrame([recorded_life(item.terms) for item in items]))
    settings = settings.assign(period=context.catalogue.period, plan_version=PLAN_VERSION)
    return pd.concat([table.drop(columns="note"), settings, table["note"]], axis=1)


def sku_table(rows: Sequence[Row], columns: Sequence[str]) -> pd.DataFrame:
    """These columns and then the note. Levels stay whole numbers where some are missing."""
    table = pd.DataFrame(rows, columns=[*columns, "note"])
    levels = [n for n in table if n.endswith(("reorder_point", "order_up_to", "evaluations"))]
    return table.astype(dict.fromkeys(levels, "Int64"))
