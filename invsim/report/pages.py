"""What each command's page holds. `source` says how the input was read."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from invsim.analytics.backtesting.rolling import Backtest
from invsim.analytics.search.comparison import Comparison
from invsim.engines.simulation import simulate
from invsim.errors import InvsimError
from invsim.model.events import split_runs
from invsim.model.measures import FILL_RATES
from invsim.model.network import TOTAL
from invsim.report import findings, methods, network_plot, plan_plots, stock_plots, study_plots
from invsim.report.rendering import Picture, render
from invsim.scenarios.experiment import Study
from invsim.scenarios.format.cases import expand
from invsim.scenarios.format.schema import ScenarioFile
from invsim.scenarios.runner.running import ScenarioRun


def study(result: Study, source: str) -> str:
    plots = (
        study_plots.plot_bias,
        study_plots.plot_correctors,
        study_plots.plot_estimates,
        study_plots.plot_errors,
    )
    pictures = [partial(plot, result, measure=measure) for measure in FILL_RATES for plot in plots]
    regressions = {measure: result.correctors["lr", measure].summary() for measure in FILL_RATES}
    tables = {
        "Errors on the test part": result.errors,
        "LR coefficients": pd.concat(regressions, names=["measure"]).reset_index(),
    }
    kind = "case_study" if "sku" in result.cases else "experiment"
    estimators = "estimators" if "exact_fill_rate" in result.cases else "other_estimators"
    method = methods.explained(kind, estimators, "fill_rates")
    return render("How far β0 is off", findings.of_study(result), pictures, tables, method, source)


def frontier(table: pd.DataFrame, source: str) -> str:
    method = methods.explained(*table["method"].unique(), "timing")
    pictures, lines = [partial(plan_plots.plot_frontier, table)], findings.of_frontier(table)
    return render("Stock against service", lines, pictures, {"Targets": table}, method, source)


def evaluation(table: pd.DataFrame, source: str) -> str:
    curve = table["sku"].nunique() == 1 and table["simulated"].notna().all()
    picture = partial(plan_plots.plot_curve if curve else plan_plots.plot_plan, table)
    tables = {"Levels": table}
    if not table["sku"].duplicated().any():
        worst_first = table.sort_values("simulated", na_position="first", kind="stable")
        tables = {"SKUs, the lowest service first": worst_first}
    method = methods.explained("estimators", "evaluation", "timing")
    lines = findings.of_evaluation(table)
    return render("What these levels deliver", lines, [picture], tables, method, source)


def orders(table: pd.DataFrame, lines: Sequence[str], source: str) -> str:
    tables = {"SKUs, the most urgent orders first": findings.urgent_first(table)}
    pictures = [partial(plan_plots.plot_risks, table)]
    return render(
        "Orders to place now", lines, pictures, tables, methods.explained("order"), source
    )


def backtest(result: Backtest, source: str) -> str:
    tables = {
        "By method": result.by_method,
        "By window": result.by_window,
        "By demand class": result.by_class,
        "SKUs, the lowest service first": result.by_sku.sort_values("fill_rate", kind="stable"),
    }
    pictures: list[Picture] = [partial(plan_plots.plot_promise, result)]
    measures = ["fill_rate", "cost" if result.by_method["cost"].any() else "mean_on_hand"]
    if result.by_window["origin"].nunique() > 1:
        pictures += [partial(plan_plots.plot_windows, result, measure) for measure in measures]
    if "cost" not in measures:
        tables = {heading: table.drop(columns="cost") for heading, table in tables.items()}
    topics = [name if name in methods.TOPICS else "policy" for name in result.by_method["method"]]
    method = methods.explained("backtest", *dict.fromkeys(topics))
    lines = findings.of_backtest(result)
    return render("Promised against delivered", lines, pictures, tables, method, source)


def scenario(result: ScenarioRun, file: ScenarioFile, name: str) -> str:
    measures = ["fill_rate", "cost" if result.results["cost"].any() else "mean_on_hand"]
    pictures: list[Picture] = []
    if len(result.results) > 1:
        shown = measures if len(result.results) <= stock_plots.MOST_ROWS else measures[:1]
        pictures += [partial(stock_plots.plot_scenario, result, measure=m) for m in shown]
    first = expand(file)[int(result.runs["case"].iloc[0])]
    if system := first.system:
        periods = min(file.periods or system.demand.length or 1, 2000)
        try:
            log = pd.DataFrame(simulate(system, periods, seed=file.seed, events=True).events)
            pictures += _log_pictures(log.assign(sku=first.label))
        except InvsimError as error:  # a random policy may fail only in this second run
            name = f"{name} (its stock could not be drawn: {error})"
    columns = [
        c
        for c in result.results
        if not c.endswith(("_low", "_high")) or c.rpartition("_")[0] in measures
    ]
    tables = {"Expectations": result.expectations, "Cases": result.results[columns]}
    if first.network and (each := result.locations) is not None:
        means = each[each["case"] == first.number].set_index("location")
        means = pd.concat([means, result.results.loc[[first.number]].set_axis([TOTAL])])
        label = first.label if len(result.results) > 1 else ""
        pictures.insert(0, partial(network_plot.draw_network, first.network, means, label=label))
        tables["Locations"] = each[[c for c in each if not c.endswith(("_low", "_high"))]]
    method = methods.explained("scenario", "timing", "fill_rates")
    source = f"The scenario {name}, with seed {file.seed}. {file.description}"
    return render(
        "Scenario results", findings.of_scenario(result), pictures, tables, method, source
    )


def analysis(table: pd.DataFrame, events: pd.DataFrame, source: str) -> str:
    rows = table.sort_values("fill_rate", na_position="first", kind="stable")
    sku = rows.sort_values("fill_rate", kind="stable")["sku"].iloc[0]
    pictures = _log_pictures(events[events["sku"] == sku])
    if len(table) > 1 and table["fill_rate"].notna().any():
        pictures.insert(0, partial(plan_plots.plot_plan, table))
    method = methods.explained("analysis", "fill_rates")
    tables = {"SKUs, the lowest service first": rows}
    return render(
        "Event log analysis", findings.of_analysis(table), pictures, tables, method, source
    )


def comparison(result: Comparison, source: str) -> str:
    pictures, tables = [partial(stock_plots.plot_comparison, result)], {"Ranking": result.table}
    method = methods.explained("comparison", "timing")
    return render(
        "Policies compared", findings.of_comparison(result), pictures, tables, method, source
    )


def _log_pictures(events: pd.DataFrame) -> list[Picture]:
    pictures: list[Picture] = [partial(stock_plots.plot_stock, events)]
    _, _, settings, run = next(split_runs(events))
    if len(stock_plots.undershoots(settings, run)):
        pictures.append(partial(stock_plots.plot_undershoot, events))
    return pictures
