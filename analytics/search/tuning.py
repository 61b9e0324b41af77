"""Tune any policy's parameters by simulation on common random numbers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from invsim.engines.batch import MAX_REPLICATIONS, plan_runs
from invsim.engines.network_runs import plan_network_runs
from invsim.engines.simulation import Simulation, simulate
from invsim.errors import InputError, warn, whole
from invsim.model.display import Tabular
from invsim.model.network import Network, network_is_random, with_policies
from invsim.model.own_measures import Measure
from invsim.model.system import System, is_random, mean_lead_time
from invsim.policies.contract import Policy
from invsim.policies.registry import name_of

from .aims import Aim, aim_for
from .descent import MOST_ON_GRID, Descent
from .evolution import Evolution
from .network_search import NetworkSearch
from .network_tuning import Kind, network_aim, network_lengths, network_spaces
from .run_lengths import longest_rhythm, settling_time
from .tuning_space import Space, space_of, usual_order

_USUAL_PERIODS, _MOST_PERIODS = 10_000, 2_000_000
_CYCLES = 20


@dataclass(frozen=True, eq=False, repr=False)
class Tuned(Tabular):
    """The best `policy` found, and its `simulation` on random numbers that the search never saw.

    `status` is ``ok``, ``unreachable`` (no values reach the target), ``not_converged``,
    ``below_target`` (the simulation refutes the search) or ``undecided`` (too noisy to tell).
    `evaluations` counts the parameter sets simulated. For a network, `policy` is a dict by
    location, and ``simulation.system`` is the tuned network.
    """

    policy: Policy
    simulation: Simulation
    status: str
    evaluations: int

    def summary(self) -> pd.DataFrame:
        """The tuned policy's measures, with confidence intervals."""
        return self.simulation.summary().rename_axis(columns=repr(self.policy))


@dataclass(frozen=True, eq=False, repr=False)
class TunedNetwork(Tuned):
    policy: dict[str, Policy]  # type: ignore[assignment]


def tune(
    system: System | Network,
    policy: Kind | Mapping[str, Kind] | None = None,
    parameters: Mapping[str, object] | None = None,
    *,
    target: float | None = None,
    measure: str | Measure = "fill_rate",
    periods: int | None = None,
    replications: int = 10,
    seed: int = 0,
    warmup: int | None = None,
    minimize: str | Measure | None = None,
) -> Tuned:
    """Search for the least cost or, given a `target` for `measure`, the least stock on hand.

    A coarse grid is followed by local steps from its best points, so the optimum is a local one.
    For more than six numbers, as in an array, differential evolution takes the grid's place.

    Parameters
    ----------
    system
        In a `Network`, all locations are tuned at once, for its total cost or its customers' fill
        rate. `parameters` then go by location, and so may `policy`.
    policy
        A registered name or a class; by default the class of the system's own policy.
    parameters
        Values to hold fixed, or lists ``[low, high]`` to search between. Without an entry, a
        field is tuned if it is declared `tunable`, or is an int without a default. Other
        fields keep the value that they have in the system's own policy, or else their default.
        The bounds of an array or tuple hold for each of its numbers.
    measure
        A service measure, or a `Measure` of your own or its name, to be at least `target`.
    minimize
        Any measure, your own too, to make least in place of the cost or the stock.
    periods, warmup
        Of each replication. By default the history or 10,000 periods, of which 2% warm up;
        both grow where a long lead time, order cycle or season calls for it.

    Examples
    --------
    >>> from invsim import Costs, Poisson
    >>> from invsim.policies import BaseStock
    >>> system = System(Poisson(5), BaseStock(1), 1, costs=Costs(holding=1, shortage=4))
    >>> tune(system).policy
    BaseStock(order_up_to=12)
    """
    if isinstance(system, Network):
        aim = network_aim(system, target, measure, minimize)
        spaces = network_spaces(system, policy, parameters)
        count = whole("replications", replications, 1, MAX_REPLICATIONS)
        sampling = Sampling(*network_lengths(system, spaces, periods, warmup), count, seed)
        return _tune_network(system, spaces, aim, sampling)
    if isinstance(policy, Mapping):
        raise InputError(f"Tune a policy's name or class, not {policy!r}.")
    system, aim = aim_for(system, target, measure, minimize)
    space = space_of(system, policy, parameters)
    if not space.axes:
        nothing = f"Policy {name_of(space.kind)!r} has nothing to tune"
        if space.held:
            raise InputError(f"{nothing}. {held_note(space)}")
        warn(f"{nothing}, so it is simulated as it is.")
    sampling = sampling_for(system, [space], periods, warmup, replications, seed)
    return tune_in(system, space, aim, sampling)


class Sampling(NamedTuple):
    """The runs on which policies are reported."""

    periods: int
    warmup: int
    replications: int
    seed: int

    def simulate(self, system: System, policy: Policy) -> Simulation:
        return simulate(
            replace(system, policy=policy),
            self.periods,
            replications=self.replications,
            seed=self.seed,
            warmup=self.warmup,
        )


def sampling_for(
    system: System,
    candidates: Iterable[Policy | Space],
    periods: int | None,
    warmup: int | None,
    replications: int,
    seed: int,
) -> Sampling:
    """Fill in the lengths that were left open, and warn if the start will colour the result."""
    quantity, history = usual_order(system, candidates), system.demand.length
    if history is None:
        settling = settling_time(system, quantity)
    else:  # a history has no long run; it needs only to outlast the stock that it starts with
        settling = math.ceil(mean_lead_time(system) + (system.review_period or 1))
    if periods is None and history is None:
        wanted = settling + max(settling, math.ceil(_CYCLES * longest_rhythm(system, quantity)))
        periods = min(max(_USUAL_PERIODS, wanted), _MOST_PERIODS)
        if warmup is not None and whole("warmup", warmup) > periods // 2:
            periods += warmup
    periods = plan_runs(system, periods, warmup or 0, seed, [0])[0].periods
    if warmup is None:
        warmup = min(max(periods // 50, settling), periods // 2)
    if history is None and settling - warmup > (periods - warmup) / 10:
        warn(
            f"This system takes about {settling:,} periods to forget how it started, but only "
            f"{warmup:,} of {periods:,} warm up, so the figures are not those of the long run. "
            "Raise periods and warmup."
        )
    return Sampling(periods, warmup, whole("replications", replications, 1, MAX_REPLICATIONS), seed)


def tune_in(system: System, space: Space, aim: Aim, sampling: Sampling) -> Tuned:
    if system.demand.length is not None:
        warn("A replayed history has no fresh periods, so the tuned figures are optimistic.")
    # Numbered past any that `simulate` uses, these replications stay unseen by the report.
    count = 5 * sampling.replications if is_random(system) else 1
    unseen = range(MAX_REPLICATIONS, MAX_REPLICATIONS + count)
    descent = (Descent if len(space.axes) <= MOST_ON_GRID else Evolution)(system, space, aim)
    runs = plan_runs(system, sampling.periods, sampling.warmup, sampling.seed, unseen)
    best, status = descent.run(runs, sampling.replications)
    report = sampling.simulate(system, best)
    return Tuned(best, report, _confirmed(status, report, aim), descent.evaluations)


def _tune_network(
    network: Network, spaces: Mapping[str, Space], aim: Aim, sampling: Sampling
) -> Tuned:
    periods, warmup, replications, seed = sampling
    count = max(replications, 5) if network_is_random(network) else 1
    unseen = range(MAX_REPLICATIONS, MAX_REPLICATIONS + count)
    search = NetworkSearch(network, spaces, aim)
    best, status = search.run(
        plan_network_runs(network, periods, warmup, seed, unseen), replications
    )
    tuned = with_policies(network, best)
    report = simulate(tuned, periods, replications=replications, seed=seed, warmup=warmup)
    return TunedNetwork(best, report, _confirmed(status, report, aim), search.evaluations)


def _confirmed(status: str, report: Simulation, aim: Aim) -> str:
    """The search's status, in the light of the runs that it never saw."""
    if (target := aim.target) is not None:
        mean, _, high = report.summary().loc[aim.measure]
        if status == "unreachable":
            status = "undecided" if mean >= target else status
        elif high < target:
            status = "below_target"
        elif not mean >= target:
            status = "undecided"
    return status


def held_note(space: Space) -> str:
    return (
        f"Left untuned: {', '.join(space.held)}. To tune a number, give it bounds [low, high] or "
        "declare it with tunable(low, high); so too for an array or a tuple."
    )
