"""What the planning commands work from: a file or a typed distribution, and costs."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from invsim.cli.output import note
from invsim.errors import InputError, one_of, suggestion
from invsim.io.sales import read_history_or_log
from invsim.model.costs import Costs
from invsim.model.distributions import Discrete, Distribution, NegativeBinomial, Poisson

_FAMILIES: dict[str, Any] = {
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "discrete": lambda *pmf: Discrete(pmf),
}


def load_demand(file: Path | None, demand: str | None, reading: dict[str, Any]) -> tuple[Any, str]:
    """The source of demand, and the line that says how it was read."""
    if (file is None) == (demand is None):
        raise InputError('Give either a FILE of sales or --demand "poisson(5)".')
    if file is None:
        distribution = parse_demand(str(demand))
        return distribution, f"Demand per period is {distribution}."
    source = read_history_or_log(file, **reading)
    is_log = isinstance(source, pd.DataFrame)
    described = describe_log(file, source) if is_log else source.describe()
    note(described)
    return source, described


def narrowed(source: Any, only: list[str] | None, file: Path | None) -> Any:
    """A sales history or an event log with only these SKUs, if any are named."""
    if not only or isinstance(source, Distribution):
        return source
    is_log = isinstance(source, pd.DataFrame)
    known = list(source["sku"].unique() if is_log else source.quantities.index)
    for sku in set(only) - set(known):
        hint = suggestion(sku, known) if len(known) < 20 else "invsim inspect lists them."
        raise InputError(f"{file} has no SKU {sku!r}. {hint}")
    if is_log:
        return source[source["sku"].isin(only)]
    return replace(source, quantities=source.quantities.loc[list(dict.fromkeys(only))])


def order_costs(holding_cost: float, order_cost: float, items: Path | None) -> Costs:
    if order_cost and not (holding_cost or items):
        raise InputError("--order-cost needs --holding-cost beside it.")
    return Costs(holding=holding_cost, order=order_cost)


def describe_log(file: Path, events: pd.DataFrame) -> str:
    skus, runs = events["sku"].nunique(), (events["event"] == "start").sum()
    return f"{file.name}: an event log. Rows: {len(events):,}; SKUs: {skus:,}; runs: {runs:,}."


def parse_demand(text: str) -> Distribution:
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
