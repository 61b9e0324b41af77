"""Expand a scenario's variants and grid into cases."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from invsim.engines.batch import plan_runs
from invsim.engines.network_runs import plan_network_runs
from invsim.errors import InputError, number, positive, suggestion
from invsim.model.demand import Demand
from invsim.model.extensions import registered_names
from invsim.model.measures import MEASURES, NETWORK_MEASURES, PROCESS_TOTALS, WASTE_MEASURES
from invsim.model.network import TOTAL, Location, Network, at_location, places_of
from invsim.model.network_measures import OF_THE_WHOLE
from invsim.model.own_measures import Measure, as_measures
from invsim.model.system import System, is_random

from .constraints import parse_constraint
from .loading import usual_word
from .network_parts import LocationPart
from .parts import SystemPart, Table
from .schema import ScenarioFile
from .validation import validated

MAX_CASES = 200_000


@dataclass(frozen=True, eq=False)
class Case:
    """One system or network to simulate, or the `error` that keeps it from being built.

    `point` holds its grid values by path, as labels, and `place` numbers that point alike in
    every variant. Cases of one `world` differ only in their policy.
    """

    number: int
    variant: str
    place: int
    point: Table
    system: System | None = None
    world: str = ""
    error: str = ""
    network: Network | None = None

    @property
    def systems(self) -> list[System]:
        """Its system, or that of each location."""
        if self.network:
            return [place.system for place in places_of(self.network).values()]
        return [self.system] if self.system else []

    @property
    def is_random(self) -> bool:
        return any(map(is_random, self.systems))

    @property
    def label(self) -> str:
        values = ", ".join(f"{path}={value}" for path, value in self.point.items())
        return f"{self.variant}: {values}" if values else self.variant


def expand(scenario: ScenarioFile) -> list[Case]:
    axes, variants = dict(_axes(scenario.grid, "")), scenario.variants or {"base": {}}
    size = len(variants) * math.prod(len(values) for values in axes.values())
    if size > MAX_CASES:
        raise InputError(f"The grid has {size:,} cases, over the limit of {MAX_CASES:,}. Thin it.")
    constraints = [parse_constraint(text) for text in scenario.constraints]
    measures = _own_measures(scenario)
    cases: list[Case] = []
    demands: dict[str, Demand] = {}
    for variant, changes in variants.items():
        for path in axes:
            if _sets(changes, path.split(".")):
                raise InputError(f"Variant {variant!r} and the grid both set {path}. Keep one.")
        first, base = len(cases), _merged({**(scenario.network or scenario.system)}, changes)
        for place, picks in enumerate(itertools.product(*map(enumerate, axes.values()))):
            point, system = {}, base
            for path, (index, value) in zip(axes, picks, strict=True):
                point[path] = _label(value, index)
                system = _merged(system, _nested(path.split("."), value))
            if all(holds(system) for holds in constraints):
                case = Case(len(cases), variant, place, point)
                cases.append(_built(case, scenario, system, measures, demands))
        if len(cases) == first:
            raise InputError(f"No case of {variant!r} meets the constraints. Loosen them.")
        if all(case.error for case in cases[first:]):
            where = f"Variant {variant!r}: " if scenario.variants else ""
            raise InputError(f"{where}{cases[first].error}")
    for name in set(scenario.named_measures()) & set(PROCESS_TOTALS):
        if not any(system.processes for case in cases for system in case.systems):
            raise InputError(f"The measure {name} needs a case with processes, and none runs.")
    for name in set(scenario.named_measures()) & set(WASTE_MEASURES):
        if not any(system.shelf_life for case in cases for system in case.systems):
            raise InputError(f"The measure {name} needs a case with a shelf_life, and none runs.")
    _check_locations(scenario, cases)
    return cases


def _check_locations(scenario: ScenarioFile, cases: Sequence[Case]) -> None:
    """Refuse a location that no case has, and a measure that the whole network lacks."""
    names = dict.fromkeys(name for c in cases if c.network for name in c.network.locations)
    for claim in filter(None, (*scenario.expect, scenario.precision)):
        location = usual_word(getattr(claim, "location", None) or TOTAL)
        if location not in (TOTAL, *names):
            hint = suggestion(location, names) if names else "Leave it out, or describe a network."
            raise InputError(f"expect names the unknown location {location!r}. {hint}")
        if names and location == TOTAL and claim.measure not in OF_THE_WHOLE:
            raise InputError(
                f"A network has {claim.measure} only at each location. Name one in expect, as in "
                f'location = "{next(iter(names))}", or take a measure of the total.'
            )


def _own_measures(scenario: ScenarioFile) -> tuple[Measure, ...]:
    """Those that the file lists, and any other registered one that it speaks of."""
    measures: list[Measure | str] = [*as_measures([m.build() for m in scenario.measures or ()])]
    listed = (getattr(measure, "name", "") for measure in measures)
    known = [*MEASURES, *WASTE_MEASURES, *PROCESS_TOTALS, *listed]
    known += NETWORK_MEASURES if scenario.network is not None else ()
    for name in dict.fromkeys(name for name in scenario.named_measures() if name not in known):
        if name not in (registered := registered_names(Measure)):
            raise InputError(
                f"measure cannot be {name!r}. {suggestion(name, [*known, *registered])} Load your "
                "own with --plugin FILE."
            )
        measures.append(name)
    return as_measures(measures)


def _built(
    case: Case,
    scenario: ScenarioFile,
    table: Table,
    measures: Sequence[Measure],
    demands: dict[str, Demand],
) -> Case:
    """Systems with the same demand share one of `demands`, and so its table of probabilities."""
    try:
        if scenario.network is not None:
            network = Network({name: _location(name, table[name], measures) for name in table})
            plan_network_runs(network, scenario.periods, scenario.warmup, scenario.seed, ())
            return replace(case, network=network)
        system = validated(SystemPart, table).build()
        demand = demands.setdefault(repr(table["demand"]), system.demand)
        system = replace(system, demand=demand, measures=measures)
        plan_runs(system, scenario.periods, scenario.warmup, scenario.seed, ())
    except InputError as error:
        return replace(case, error=str(error))
    return replace(case, system=system, world=repr(table | {"policy": None}))


def _location(name: str, table: object, measures: Sequence[Measure]) -> Location:
    with at_location(name):
        if not isinstance(table, dict):
            raise InputError("It must be a table. In a network, a path starts with a location.")
        named = [key for key in ("supplied_by", "allocation") if isinstance(table.get(key), str)]
        spelt = table | {key: usual_word(table[key]) for key in named}
        return replace(validated(LocationPart, spelt).build(), measures=measures)


def _label(value: object, index: int) -> object:
    """A long value is cut short, and told from its like by its number in the grid's list."""
    if not isinstance(value, dict | list):
        return value
    text = json.dumps(value, default=str).replace('"', "")
    return text if len(text) <= 200 else f"{text[:188]}... #{index + 1}"


def _axes(grid: Table, prefix: str) -> Iterator[tuple[str, Sequence[object]]]:
    for name, values in grid.items():
        path = prefix + name
        if isinstance(values, dict) and "from" in values:
            yield path, _steps(path, values)
        elif isinstance(values, dict):
            yield from _axes(values, f"{path}.")
        elif isinstance(values, list) and values:
            yield path, values
        else:
            raise InputError(f"grid.{path} must be a list, or like {{from = 1, to = 9, step = 2}}.")


def _steps(path: str, span: Table) -> list[float]:
    if not {"from", "to"} <= set(span) <= {"from", "to", "step"}:
        raise InputError(f"grid.{path} takes from, to and an optional step.")
    first = number(f"grid.{path}.from", span["from"], -math.inf)
    step = positive(f"grid.{path}.step", span.get("step", 1))
    count = (number(f"grid.{path}.to", span["to"], first) - first) / step + 1 + 1e-9
    if isinstance(span["from"], int) and isinstance(span.get("step", 1), int):
        first, step = int(first), int(step)
    if count > MAX_CASES + 1:
        raise InputError(f"grid.{path} has over the limit of {MAX_CASES:,} values. Thin it.")
    return [round(first + index * step, 12) for index in range(int(count))]


def _merged(base: Table, changes: Table) -> Table:
    """Tables merge field by field; one of another kind or policy name replaces the old."""
    result = dict(base)
    for name, value in changes.items():
        old, result[name] = base.get(name), value
        if isinstance(old, dict) and isinstance(value, dict):
            tags = [table.get("name", table.get("kind")) for table in (old, value)]
            if None in tags or tags[0] == tags[1]:
                result[name] = _merged(old, value)
    return result


def _nested(path: list[str], value: object) -> Table:
    return {path[0]: _nested(path[1:], value) if path[1:] else value}


def _sets(changes: object, path: list[str]) -> bool:
    if not isinstance(changes, dict) or path[0] not in changes:
        return False
    return len(path) == 1 or _sets(changes[path[0]], path[1:])
