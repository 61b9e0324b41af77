"""The paper's figures."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from invsim.analytics.correctors.fitting import fit_corrector
from invsim.analytics.correctors.sdp import SDP
from invsim.errors import one_of
from invsim.model.measures import FILL_RATES
from invsim.report import style
from invsim.report.style import ESTIMATORS, words
from invsim.scenarios.experiment import Study, estimate_column

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _part(study: Study, measure: str, *parts: str) -> pd.DataFrame:
    style.require(study, "scenarios.study", "cases", "correctors")
    one_of("measure", measure, FILL_RATES)
    return study.cases[study.cases["part"].isin(parts)]


def plot_bias(study: Study, ax: "Axes | None" = None, *, measure: str = "fill_rate") -> "Axes":
    """The achieved fill rate against β0 (both as shares), by demand class.

    Examples
    --------
    >>> from invsim import scenarios
    >>> plot_bias(scenarios.study()).figure.savefig("bias.svg")
    """
    cases = _part(study, measure, "train", "test")
    ax = style.axes(ax, "Achieved against β0", "initial fill rate β0", f"achieved {words(measure)}")
    for (name, rows), look in zip(cases.groupby("demand_class"), style.SERIES, strict=False):
        style.dots(ax, rows["initial_fill_rate"], rows[measure], *look, name, of=len(cases))
    style.diagonal(ax, "no bias")
    return style.legend(ax)


def plot_correctors(
    study: Study, ax: "Axes | None" = None, *, measure: str = "fill_rate"
) -> "Axes":
    """The ratio α of the achieved fill rate to β0: SDP with its band, and both polynomials.

    Examples
    --------
    >>> from invsim import scenarios
    >>> plot_correctors(scenarios.study()).figure.savefig("alpha.pdf")
    """
    cases = _part(study, measure, "train")
    ax = style.axes(
        ax, "The fitted correction", "initial fill rate β0", f"α = {words(measure)} / β0"
    )
    ratios = cases[measure] / cases["initial_fill_rate"]
    style.dots(ax, cases["initial_fill_rate"], ratios, "#AAAAAA", "o", "training cases")
    sdp = study.correctors["sdp", measure]
    assert isinstance(sdp, SDP)
    initial = np.linspace(*sdp.fitted_range, 300)
    band = sdp.band(initial).div(initial, axis=0)
    ax.fill_between(
        initial, band["low"], band["high"], color=style.SKY, alpha=0.5, label="95% band"
    )
    ax.plot(initial, band["estimate"], color=style.BLUE, label="SDP")
    for degree, colour, dashes in (("quadratic", style.RED, ":"), ("cubic", style.ORANGE, "--")):
        curve = fit_corrector(cases, "lr", measure=measure, degree=degree).predict(initial)
        ax.plot(initial, curve / initial, color=colour, linestyle=dashes, label=f"LR {degree}")
    return style.legend(ax)


def plot_estimates(study: Study, ax: "Axes | None" = None, *, measure: str = "fill_rate") -> "Axes":
    """Each estimator against the achieved fill rate (both as shares), on the test part.

    Examples
    --------
    >>> from invsim import scenarios
    >>> plot_estimates(scenarios.study()).figure.savefig("test.png")
    """
    cases = _part(study, measure, "test")
    ax = style.axes(ax, "Estimators on the test part", f"achieved {words(measure)}", "estimate")
    for estimator in study.errors["estimator"].unique():
        label, colour, marker = ESTIMATORS[estimator]
        style.dots(
            ax, cases[measure], cases[estimate_column(estimator, measure)], colour, marker, label
        )
    style.diagonal(ax, "no error")
    return style.legend(ax, 5)


def plot_errors(study: Study, ax: "Axes | None" = None, *, measure: str = "fill_rate") -> "Axes":
    """Each estimator's mean error and RMSE on the test part, in points of fill rate.

    Examples
    --------
    >>> from invsim import scenarios
    >>> plot_errors(scenarios.study()).figure.savefig("errors.svg")
    """
    _part(study, measure)
    errors = study.errors[study.errors["measure"] == measure]
    ax = style.axes(
        ax, f"Errors in {words(measure)}", "estimator", "estimate - achieved, in points"
    )
    places = np.arange(len(errors))
    bars = (
        ("mean_error", "mean error", -0.2, style.BLUE, ""),
        ("rmse", "RMSE", 0.2, style.ORANGE, "//"),
    )
    for column, label, shift, colour, hatch in bars:
        drawn = ax.bar(
            places + shift, 100 * errors[column], 0.4, color=colour, hatch=hatch, label=label
        )
        ax.bar_label(drawn, fmt="%.2f", fontsize="small", padding=2)
    ax.set_xticks(places, [ESTIMATORS[name][0] for name in errors["estimator"]])
    ax.margins(y=0.12)
    return style.legend(ax)
