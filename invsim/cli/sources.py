"""What `design` and `evaluate` work from: a file, or a distribution typed on the command line."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Argument, Option

from invsim.cli.output import note
from invsim.errors import InputError, one_of, suggestion
from invsim.io.events import read_history_or_log
from invsim.model.distributions import Discrete, Distribution, NegativeBinomial, Poisson

DemandFile = Annotated[
    Path | None, Argument(metavar="FILE", help="A sales history or an event log; - for stdin.")
]
Demand = Annotated[
    str | None,
    Option(help="Instead of FILE: poisson(5), negative_binomial(2, 0.5) or discrete(0.3, 0.7)."),
]
Skus = Annotated[list[str] | None, Option("--only", help="Keep only this SKU. May be repeated.")]
Measure = Annotated[str, Option(help="fill_rate, cycle_fill_rate or cycle_service_level.")]
Fit = Annotated[
    str,
    Option(help="To fit to a history: empirical, poisson, negative_binomial or zero_inflated."),
]
CorrectorFile = Annotated[
    Path | None, Option("--corrector", help="A corrector that invsim study saved.")
]
PackSize = Annotated[int, Option(help="Orders are rounded up to whole packs of this many units.")]
MinOrder = Annotated[int, Option(help="Smaller orders are raised to this many units.")]
ReviewPeriod = Annotated[int | None, Option(help="Periods between reviews.", show_default="1")]

_FAMILIES: dict[str, Any] = {
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "discrete": lambda *pmf: Discrete(pmf),
}


def load_demand(
    file: Path | None, demand: str | None, only: list[str] | None, reading: dict[str, Any]
) -> tuple[Any, str]:
    """The source of demand, and the line that says how it was read."""
    if (file is None) == (demand is None):
        raise InputError('Give either a FILE of sales or --demand "poisson(5)".')
    if file is None:
        distribution = _distribution(str(demand))
        return distribution, f"Demand per period is {distribution}."
    source = read_history_or_log(file, **reading)
    is_log = isinstance(source, pd.DataFrame)
    described = describe_log(file, source) if is_log else source.describe()
    note(described)
    if not only:
        return source, described
    known = list(source["sku"].unique() if is_log else source.quantities.index)  # type: ignore[index]
    for sku in set(only) - set(known):
        hint = suggestion(sku, known) if len(known) < 20 else "invsim inspect lists them."
        raise InputError(f"{file} has no SKU {sku!r}. {hint}")
    if isinstance(source, pd.DataFrame):
        return source[source["sku"].isin(only)], described
    return replace(source, quantities=source.quantities.loc[list(dict.fromkeys(only))]), described


def describe_log(file: Path, events: pd.DataFrame) -> str:
    skus, runs = events["sku"].nunique(), (events["event"] == "start").sum()
    return f"{file.name}: an event log. Rows: {len(events):,}; SKUs: {skus:,}; runs: {runs:,}."


def _distribution(text: str) -> Distribution:
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text.lower())
    try:
        if match:
            family = _FAMILIES[one_of("demand", match[1], _FAMILIES)]
            parts = [part.rpartition("=") for part in match[2].split(",")]
            named = {name.strip(): float(value) for name, _, value in parts if name}
            distribution: Distribution = family(*(float(v) for n, _, v in parts if not n), **named)
            return distribution
    except InputError:
        raise
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"Cannot read --demand {text!r}. Write poisson(MEAN), negative_binomial(R, THETA) or "
        "discrete(P0, P1, ...)."
    )
