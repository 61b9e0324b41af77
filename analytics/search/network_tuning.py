"""What to tune in a network, for which aim, and on runs of what length."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from invsim.engines.network_runs import plan_network_runs
from invsim.errors import InputError, one_of, service_target, warn, whole
from invsim.model.demand import Demand
from invsim.model.distributions import Poisson
from invsim.model.measures import PROCESS_TOTALS, WASTE_MEASURES, shortage_rate
from invsim.model.network import Network, at_location, counts_echelon, places_of
from invsim.model.network_measures import OF_THE_WHOLE
from invsim.model.patterns import Arrivals
from invsim.model.system import System, customers_of, mean_lead_time
from invsim.policies.contract import Policy
from invsim.policies.registry import get_policy

from .aims import Aim
from .run_lengths import longest_rhythm, settling_time
from .tuning_space import Space, space_of, usual_order

MOST_TUNED = 60
_USUAL_DEMANDS, _MOST_PERIODS, _CYCLES = 5000, 200_000, 20

Kind = str | type[Policy]


def network_aim(network: Network, target: float | None, measure: object, minimize: object) -> Aim:
    if measure != "fill_rate":
        raise InputError(
            f"A network's target is for the fill_rate of all its customers, not for {measure!r}."
        )
    systems = [place.system for place in places_of(network).values()]
    acts = any(system.processes for system in systems)
    goal = "cost" if target is None else "mean_on_hand"
    if minimize is not None:
        lacking = PROCESS_TOTALS * (not acts) + WASTE_MEASURES * (
            not any(s.shelf_life for s in systems)
        )
        known = [name for name in OF_THE_WHOLE if name not in lacking]
        goal = one_of("measure of a network to minimize", minimize, known)
    if target is not None:
        return Aim(goal, "fill_rate", service_target(target))
    penalty = any(shortage_rate(each.costs, customers_of(each).wait_share) for each in systems)
    if goal == "cost" and not (acts or (penalty and any(each.costs.holding for each in systems))):
        raise InputError(
            "The least cost needs holding and shortage rates above 0. Give the locations those "
            "costs, or give a target such as 0.95 to find the least stock that reaches it."
        )
    return Aim(goal, "fill_rate", None)


def network_spaces(
    network: Network, policy: Kind | Mapping[str, Kind] | None, parameters: object
) -> dict[str, Space]:
    places = places_of(network)
    kinds = policy if isinstance(policy, Mapping) else dict.fromkeys(places, policy)
    given = parameters or {}
    if not isinstance(given, Mapping) or not all(isinstance(v, Mapping) for v in given.values()):
        example = {next(iter(places)): {"order_up_to": [0, 50]}}
        raise InputError(f"A network's parameters go by location, as in {example}.")
    for name in (*kinds, *given):
        one_of("location", name, places)
    spaces: dict[str, Space] = {}
    reach: dict[str, float] = {}  # the longest time from ordering here to serving a customer
    for place in sorted(places.values(), key=lambda place: -place.depth):
        system, kind = place.system, kinds.get(place.name) or type(place.system.policy)
        waits = (reach[each] + (places[each].system.review_period or 0) for each in place.supplies)
        reach[place.name] = mean_lead_time(system) + max(waits, default=0)
        with at_location(place.name):
            kind = get_policy(kind) if isinstance(kind, str) else kind
            if place.supplies or network.locations[place.name].demand is None:
                lead_time = reach[place.name] if counts_echelon(kind) else mean_lead_time(system)
                system = _stand_in(system, lead_time)
            spaces[place.name] = space_of(system, kind, given.get(place.name))
    count = sum(len(space.axes) for space in spaces.values())
    if not 0 < count <= MOST_TUNED:
        raise InputError(
            f"The network has {count:,} numbers to tune, and 1 to {MOST_TUNED} can be. In "
            "parameters, a value holds one fixed, and [low, high] has it tuned."
        )
    return {name: spaces[name] for name in places}


def _stand_in(system: System, lead_time: float) -> System:
    """A single system that needs about as much stock, to guess the range of its parameters."""
    mean = max(system.demand.mean, 0.01)
    demand = Arrivals(1 / mean) if system.demand.continuous else Poisson(mean)
    return replace(system, demand=demand, lead_time=math.ceil(lead_time))


def network_lengths(
    network: Network, spaces: Mapping[str, Space], periods: int | None, warmup: int | None
) -> tuple[int, int]:
    """The periods and the warm-up, where they were left open."""
    places, rhythm = places_of(network), 0.0
    settled: dict[str | None, int] = {None: 0}
    history = any(place.system.demand.length is not None for place in places.values())
    for name, system, supplier, *_ in sorted(places.values(), key=lambda place: place.depth):
        quantity = usual_order(system, [spaces[name]])
        own = math.ceil(mean_lead_time(system)) + 1 if history else settling_time(system, quantity)
        settled[name], rhythm = (
            settled[supplier] + own,
            max(rhythm, longest_rhythm(system, quantity)),
        )
    settling = max(settled.values())
    if periods is None and not history:
        pace = sum(_pace(each.demand) for each in network.locations.values() if each.demand)
        facing = sum(each.demand is not None for each in network.locations.values())
        wanted = max(_USUAL_DEMANDS * facing / pace, settling + max(settling, _CYCLES * rhythm))
        periods = min(math.ceil(wanted), _MOST_PERIODS)
        if warmup is not None and whole("warmup", warmup) > periods // 2:
            periods += warmup
    periods = plan_network_runs(network, periods, warmup or 0, 0, [0])[0].periods
    if warmup is None:
        warmup = min(max(periods // 50, settling), periods // 2)
    if history:
        warn("A replayed history has no fresh periods, so the tuned figures are optimistic.")
    elif settling - warmup > (periods - warmup) / 10:
        warn(
            f"This network takes about {settling:,} periods to forget how it started, but only "
            f"{warmup:,} of {periods:,} warm up. Raise periods and warmup."
        )
    return periods, warmup


def _pace(demand: Demand) -> float:
    """Demands per period: one, or in continuous time the customers in a fixed sample."""
    if not demand.continuous:
        return 1
    times = next(demand.blocks(np.random.default_rng(0), _MOST_PERIODS), ((), None))[0]
    return len(times) / times[-1] if len(times) and times[-1] else 1
