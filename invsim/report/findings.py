"""Each result's finding in plain words, for the terminal and the top of a page."""

import numpy as np
import pandas as pd

from invsim.analytics.backtesting.rolling import Backtest
from invsim.analytics.search.comparison import Comparison
from invsim.engines.batch import TOO_SHORT
from invsim.model.display import cell_text
from invsim.model.history import SalesHistory
from invsim.report.style import words
from invsim.scenarios.experiment import Study
from invsim.scenarios.runner.running import ScenarioRun


def counted(number: float, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _tally(labels: pd.Series) -> str:
    return ", ".join(f"{n:,} {words(label)}" for label, n in labels.value_counts().items())


def _first_notes(rows: pd.DataFrame, name: str = "sku", text: str = "note") -> list[str]:
    """The first three different notes, each with the first row that has it."""
    counts, lines = rows[text].value_counts(), []
    for _, row in rows.drop_duplicates(text).head(3).iterrows():
        more = f" and {others:,} more" if (others := counts[row[text]] - 1) else ""
        lines.append(f"{row[name]}{more}: {row[text].rstrip('.')}.")
    return lines


def of_study(study: Study) -> list[str]:
    kept, errors, lines = study.cases[study.cases["part"] != "dropped"], 100 * study.summary(), []
    for measure, name in (
        ("fill_rate", "the fill rate"),
        ("cycle_fill_rate", "the paper's cycle fill rate"),
    ):
        bias, rmse = errors.loc[measure, "mean_error"]["initial"], errors.loc[measure, "rmse"]
        too_high = (kept["initial_fill_rate"] > kept[measure]).mean()
        lines.append(
            f"β0 {'over' if bias > 0 else 'under'}states {name} by {abs(bias):.1f} points on "
            f"average, and is too high in {too_high:.0%} of cases. Its RMSE is "
            f"{rmse['initial']:.1f} points; SDP's is {rmse['sdp']:.1f} and LR's {rmse['lr']:.1f}."
        )
    policy = study.correctors["lr", "fill_rate"].fitted_for.policy
    cases = f"{counted(len(study.cases), 'case')} of {policy}"
    return [*lines, f"Of {cases}: {_tally(study.cases['part'])}."]


def of_scenario(run: ScenarioRun) -> list[str]:
    results, claims, lines = run.results, run.expectations, []
    if len(claims):
        lines.append(f"Expectations: {_tally(claims['verdict'])}.")
        if (claims["verdict"] == "undecided").any():
            lines.append("An undecided one needs more replications or periods.")
    low, high = results["fill_rate"].min(), results["fill_rate"].max()
    if not np.isnan(low):
        span = (
            f"is {low:.1%}"
            if len(results) == 1
            else f"of the {len(results):,} cases runs from {low:.1%} to {high:.1%}"
        )
        lines.append(f"The fill rate {span}.")
    failed = results[results["error"] != ""]
    if len(failed):
        lines += [
            f"{counted(len(failed), 'case')} failed.",
            *_first_notes(failed, "label", "error"),
        ]
    return lines + ([f"Engine: {'; '.join(run.engines)}."] if run.engines else [])


def of_comparison(comparison: Comparison) -> list[str]:
    table, goal = comparison.table, comparison.goal
    best = table.iloc[0]
    figure = (
        f"a cost of {best[goal]:,.3f} per period"
        if goal == "cost"
        else f"{best[goal]:,.2f} units on hand"
        if goal == "mean_on_hand"
        else f"{words(goal)} at {best[goal]:,.4g}"
    )
    place = "ranks first"
    if best["status"] not in ("ok", "not_converged"):
        place = "comes nearest, but is not shown to reach the target"
    lines = [f"{best['policy']}({best['parameters']}) {place}, with {figure}."]
    tied = table.iloc[1:].query("difference_low <= 0 <= difference_high")
    if len(tied):
        lines.append(f"Within noise of it: {', '.join(tied['policy'])}.")
    if not np.isnan(comparison.optimal_cost):
        lines.append(f"The optimum is {comparison.optimal_cost:,.3f}, a gap of {best['gap']:.1%}.")
    for row in table.itertuples():
        if row.status != "ok":
            lines.append(f"{row.policy}: {words(row.status)}.")
        if row.engine == "simpy" and row.engine_reason != TOO_SHORT:
            lines.append(f"{row.policy} ran on SimPy: {row.engine_reason}.")
    return lines


def of_analysis(table: pd.DataFrame) -> list[str]:
    known, lines = table.dropna(subset="fill_rate"), []
    if len(known):
        pooled = np.average(known["fill_rate"], weights=known["demand"])
        lines.append(
            f"{pooled:.1%} of demand was served from stock ({counted(len(known), 'SKU')})."
        )
    else:
        lines.append(
            "The log shows no demand, or cannot show what was lost: there is no fill rate."
        )
    if len(known := known.dropna(subset="fill_rate_bias")):
        bias = 100 * np.average(known["fill_rate_bias"], weights=known["demand"])
        lines.append(
            f"β0 promises {abs(bias):.1f} points {'more' if bias > 0 else 'less'} than that."
        )
    return lines + _first_notes(table[table["note"] != ""])


def of_evaluation(table: pd.DataFrame) -> list[str]:
    known, name = table.dropna(subset="simulated"), words(table["measure"].iloc[0])
    if known.empty:
        return ["Nothing could be evaluated.", *_first_notes(table)]
    if known["sku"].duplicated().any():
        span = f"{known['simulated'].min():.1%} to {known['simulated'].max():.1%}"
        lines = [f"Over these reorder points the simulated {name} runs from {span}."]
    else:
        simulated, initial = (
            np.average(known[n], weights=known["mean_demand"]) for n in ("simulated", "initial")
        )
        promise = "" if np.isnan(initial) else f", where β0 promises {initial:.1%}"
        lines = [f"In simulation these levels give a {name} of {simulated:.1%}{promise}."]
    if "mean_waste" in known and not known["sku"].duplicated().any():
        lines += _waste_to_expect(known)
    if "target" in known:
        lines.append(
            f"Below their target: {counted((known['high'] < known['target']).sum(), 'row')}."
        )
    if "corrector" in table:
        source = table["corrector"].iloc[0]
        lines.append(f"Correctors: {_SOURCES.get(source, source)}.")
    noted = table[table["note"] != ""].sort_values("simulated", key=pd.notna, kind="stable")
    if len(noted):
        lines.append(f"{len(noted):,} of {counted(len(table), 'row')} carry a note, such as:")
        lines += _first_notes(noted.drop_duplicates("sku"))
    return lines


def _waste_to_expect(table: pd.DataFrame, unit: str = "period") -> list[str]:
    line = f"Expect to scrap {table['mean_waste'].sum():,.1f} units a {unit}."
    if len(heavy := table[table["waste_share"] > 0.2]):
        worst = heavy.loc[heavy["waste_share"].idxmax()]
        line += f" For {worst['sku']} that is {worst['waste_share']:.0%} of what is bought"
        more = f", and over a fifth for {counted(len(heavy) - 1, 'other SKU')}"
        line += f"{more if len(heavy) > 1 else ''}."
    return [line]


def of_frontier(table: pd.DataFrame) -> list[str]:
    first, last = table.iloc[0], table.iloc[-1]
    measure = first["measure"]
    return [
        f"A {words(measure)} of {first[measure]:.1%} takes {first['mean_on_hand']:,.1f} units on "
        f"hand, and {last[measure]:.1%} takes {last['mean_on_hand']:,.1f}."
    ]


def needs_attention(plan: pd.DataFrame) -> pd.Series:
    flags = plan["flag"].fillna("") if "flag" in plan else ""
    return (plan["status"] != "ok") | (flags != "")


def of_plan(plan: pd.DataFrame) -> list[str]:
    lines, demand = [], plan.get("forecast_demand", plan["mean_demand"]).fillna(plan["mean_demand"])
    claims = {
        "": "This plan should serve",
        "current_": "Today's levels would serve",
        "uncorrected_": "A plan by the uncorrected β0 would serve",
    }
    for prefix, claim in claims.items():
        rows = plan[plan.get(f"{prefix}fill_rate", pd.Series(np.nan, plan.index)).notna()]
        if len(rows) and demand[rows.index].sum() > 0:
            pooled = np.average(rows[f"{prefix}fill_rate"], weights=demand[rows.index])
            stock = rows.get(f"{prefix}mean_on_hand")
            held = "" if stock is None else f", with {stock.sum():,.0f} units on hand"
            some = "" if len(rows) == len(plan) else f" for {counted(len(rows), 'SKU')}"
            lines.append(f"{claim} {pooled:.1%} of demand{some}{held}.")
    unit = next(iter(plan["period"].dropna()), "period")
    if "stock_value" in plan:
        priced = plan["stock_value"].count()
        some = "" if priced == plan["fill_rate"].count() else f" of {counted(priced, 'SKU')}"
        lines.append(f"The plan's stock{some} is worth {plan['stock_value'].sum():,.0f}.")
    if "cost" in plan and plan["cost"].sum() > 0:
        lines.append(
            f"At the rates given, the plan should cost {plan['cost'].sum():,.2f} a {unit}."
        )
    if "mean_waste" in plan:
        lines += _waste_to_expect(plan, unit)
    if "valid_until" in plan:
        last = cell_text(plan["valid_until"].dropna().iloc[0])
        lines.append(f"The levels hold until the end of the {unit} {last}. Plan again by then.")
    lines.append(f"{counted(len(plan), 'SKU')}: {_tally(plan['status'])}.")
    if plan["method"].notna().any():
        lines[-1] += f" Methods: {_tally(plan['method'])}."
    if "flag" in plan and len(flags := plan["flag"].dropna().loc[lambda flag: flag != ""]):
        lines.append(f"Flagged histories: {_tally(flags.str.split().explode())}.")
    if "corrector" in plan:
        lines.append(f"Corrector: {_SOURCES[plan['corrector'].iloc[0]]}.")
    noted = plan[(plan["note"] != "") & ((plan["status"] != "ok") | (len(plan) == 1))]
    return lines + _first_notes(noted)


_SOURCES = {
    "own replays": "fitted on replays of this file's own sales",
    "grid": "fitted on the bundled grid, as there are too few sales histories to fit on",
    "given": "the one given",
}


def of_orders(orders: pd.DataFrame, history: SalesHistory) -> list[str]:
    unit, now = history.period or "period", cell_text(history.quantities.columns[-1])
    placed = orders[orders["quantity"].fillna(0) > 0]
    worth = f", worth {placed['order_value'].sum():,.0f}" if "order_value" in orders else ""
    lines = [
        f"Order for {len(placed):,} of {counted(len(orders), 'SKU')}: "
        f"{counted(int(placed['quantity'].sum()), 'unit')}{worth}.",
        f"Now is the end of the {unit} {now}, the last of the sales. An order comes at the end of "
        f"its {unit} of arrival.",
    ]
    if at_risk := int((orders["stockout_risk"] > 0.5).sum()):
        lines.append(f"Likely to run out before an order can arrive: {counted(at_risk, 'SKU')}.")
    if "expiring" in orders:
        lines.append(
            f"Of the stock on hand, expect {orders['expiring'].sum():,.0f} units to expire. Stock "
            "without a date in a column expires is taken as fresh."
        )
    if len(late := orders.loc[orders["overdue"], "sku"]):
        lines.append(
            f"Overdue orders to chase: {counted(len(late), 'SKU')}, such as {late.iloc[0]}."
        )
    doubtful = orders[orders["status"] != "ok"].sort_values("status", kind="stable")
    if len(doubtful):
        lines += [f"SKUs to check: {_tally(doubtful['status'])}.", *_first_notes(doubtful)]
    return lines


def urgent_first(orders: pd.DataFrame) -> pd.DataFrame:
    """An order list to read: those to place come first, by their risk."""
    keys = orders[["stockout_risk", "quantity"]].assign(placed=orders["quantity"].fillna(0) > 0)
    keys = keys.sort_values(["placed", "stockout_risk", "quantity"], ascending=False, kind="stable")
    return orders.assign(overdue=np.where(orders["overdue"], "yes", "")).loc[keys.index]


def of_backtest(backtest: Backtest) -> list[str]:
    lines, worsts = [], []
    for row in backtest.by_method.itertuples():
        start = "The" if np.isnan(row.target) else f"Asked for {row.target:.1%}, the"
        line = f"{start} method {row.method} delivered {row.fill_rate:.1%}"
        line += f" at a cost of {row.cost:,.2f} a period" if row.cost else ""
        line += f" and scrapped {row.waste_share:.1%}" if hasattr(row, "waste_share") else ""
        if row.method != "normal" and row.normal_on_hand > 0:
            share = row.mean_on_hand / row.normal_on_hand
            line += (
                f", with {share:.0%} of the stock that the textbook formula (normal) needs for that"
            )
        windows = backtest.by_window[backtest.by_window["method"] == row.method]
        if windows["fill_rate"].count() > 1:
            worst = windows.loc[windows["fill_rate"].idxmin()]
            worsts.append(
                f"{row.method} {worst['fill_rate']:.1%} from {cell_text(worst['period'])}"
            )
        lines.append(f"{line}.")
    if worsts:
        lines.append(f"In the worst window: {'; '.join(worsts)}.")
    origins = sorted(backtest.plans["origin"].unique())
    seen = ", ".join(map(str, origins)) if len(origins) < 9 else f"{origins[0]} to {origins[-1]}"
    lines.append(f"Each plan saw only the past: the first {seen} periods.")
    if backtest.plans.query("method == 'order'")["periods"].max() > 1:
        lines.append("Orders kept one forecast for each window. --replan-every 1 renews it.")
    if (unplanned := backtest.by_method["unplanned"].max()) > 0:
        left = f"{unplanned:.1%}" if unplanned >= 0.001 else "under 0.1%"
        lines.append(f"Left out: {left} of demand, for SKUs that had no plan yet.")
    return lines
