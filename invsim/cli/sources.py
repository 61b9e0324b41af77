"""What the planning commands work from: a file or a typed distribution, and item files."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from invsim.cli.output import note, note_unused
from invsim.cli.reading import Reading
from invsim.errors import InputError, one_of, suggestion
from invsim.io.items import read_items
from invsim.io.options import flag
from invsim.io.sales import read_history_or_log
from invsim.model.distributions import Discrete, Distribution, NegativeBinomial, Poisson
from invsim.model.history import SalesHistory, only_skus

DemandSource: TypeAlias = SalesHistory | pd.DataFrame | Distribution

_FORM_OPTIONS = ("decimal", "sheet", "header_row", "separator", "encoding")
_OF_FILES = ("more", "drivers", "reading")
_FAMILIES: dict[str, Callable[..., Distribution]] = {
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "discrete": lambda *pmf: Discrete(pmf),
}


def load_demand(
    file: Path | None, demand: str | None, reading: Reading
) -> tuple[DemandSource, str]:
    """The source of demand, and the line that says how it was read."""
    if (file is None) == (demand is None):
        raise InputError('Give either a FILE of sales or --demand "poisson(5)".')
    if file is None:
        note_unused("with --demand", **reading.keywords())
        distribution = parse_demand(str(demand))
        return distribution, f"Demand per period is {distribution}."
    source = read_history_or_log(file, **reading.keywords())
    is_history = isinstance(source, SalesHistory)
    described = source.describe() if is_history else describe_log(file, source)
    note(described)
    return source, described


def load_items(file: Path | None, reading: Reading) -> pd.DataFrame | None:
    """An item file, read by its own form if possible, since it rarely has that of the sales."""
    if file is None:
        return None
    given = {name: value for name, value in reading.keywords().items() if name not in _OF_FILES}
    form = {name: given[name] for name in _FORM_OPTIONS if name in given}
    try:
        # With --encoding given, a file that is not Unicode takes that and not a guess.
        items = read_items(file, encoding=reading.encoding and "utf-8", **reading.for_other_files())
    except InputError:
        if not form:
            raise
        items = read_items(file, **form, **reading.for_other_files())
        note(f"{file} was read with {', '.join(map(flag, form))} too.")
        given = {name: value for name, value in given.items() if name not in form}
    note_unused(f"for the item file {file}", **given)
    return items


def chosen_skus(
    source: DemandSource, only: list[str] | None, file: Path | None
) -> list[str] | None:
    """The SKUs of --only, once it is sure that the file has them."""
    if not only or isinstance(source, Distribution):
        note_unused("with --demand", only=only or None)
        return None
    codes = source.quantities.index if isinstance(source, SalesHistory) else source["sku"]
    known = list(codes.unique())
    for sku in set(only) - set(known):
        hint = suggestion(sku, known) if len(known) < 20 else "invsim inspect lists them."
        raise InputError(f"{file} has no SKU {sku!r}. {hint}")
    return list(dict.fromkeys(only))


def narrowed(source: DemandSource, skus: list[str] | None) -> DemandSource:
    if skus is None or isinstance(source, Distribution):
        return source
    if isinstance(source, SalesHistory):
        return only_skus(source, skus)
    return source[source["sku"].isin(skus)]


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
            return family(*(float(value) for name, _, value in parts if not name), **named)
    except InputError:
        raise
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"Cannot read --demand {text!r}. Write poisson(MEAN), negative_binomial(R, THETA) or "
        "discrete(P0, P1, ...)."
    )
