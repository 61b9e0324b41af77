"""Plots of results. Each takes an optional matplotlib axes and returns the axes it drew on."""

from invsim.report.network_plot import plot_network
from invsim.report.plan_plots import plot_curve, plot_frontier, plot_plan, plot_promise
from invsim.report.stock_plots import plot_comparison, plot_scenario, plot_stock, plot_undershoot
from invsim.report.study_plots import plot_bias, plot_correctors, plot_errors, plot_estimates

__all__ = [
    "plot_bias",
    "plot_comparison",
    "plot_correctors",
    "plot_curve",
    "plot_errors",
    "plot_estimates",
    "plot_frontier",
    "plot_network",
    "plot_plan",
    "plot_promise",
    "plot_scenario",
    "plot_stock",
    "plot_undershoot",
]
