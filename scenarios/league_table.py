"""A league table: every rule tuned on the lost-sales test beds, beside the best that is known."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from invsim.analytics.parallel.runner import Runner
from invsim.analytics.search.aims import aim_for
from invsim.analytics.search.comparison import compare
from invsim.analytics.search.descent import MOST_ON_GRID, Descent
from invsim.analytics.search.evolution import Evolution
from invsim.analytics.search.run_lengths import settling_time
from invsim.analytics.search.tuning_space import space_of
from invsim.engines.batch import MAX_REPLICATIONS, plan_runs
from invsim.errors import InputError, PolicyError, one_of, positive, warn, whole
from invsim.model.display import Tabular
from invsim.model.system import System
from invsim.policies import Policy, get_policy, registered

from .beds import DEMANDS, LONG_LEAD_TIMES, SHORT_LEAD_TIMES, SHORTAGE_COSTS, Bed, mark_of

T = TypeVar("T")
BED = list(Bed._fields)
_PERIODS, _REPLICATIONS = 50_000, 20
_SEARCH_PERIODS, _SEARCH_RUNS = 2_000, 25
_LONGEST_LEAD_TIME = 100


@dataclass(frozen=True, eq=False, repr=False)
class League(Tabular):
    """Rules against the best that is known.

    Attributes
    ----------
    table
        A row per bed and rule, the cheapest first: its tuned ``parameters``, its ``cost`` per
        period with ``low`` and ``high`` (95%), and its ``gap``, as a share, to ``mark_cost``.
        The ``mark`` is ``optimal``, ``learned`` (a published network), or else the ``best rule``.
    """

    table: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """The standings: each rule's mean and worst gap over the beds, as shares."""
        gaps = self.table.groupby("policy", sort=False)["gap"]
        standings = gaps.agg(mean_gap="mean", worst_gap="max", beds="count")
        return standings.sort_values(["beds", "mean_gap"], ascending=[False, True], kind="stable")


def league(
    *,
    demand: str | Iterable[str] | None = None,
    shortage_cost: float | Iterable[float] | None = None,
    lead_time: int | Iterable[int] | None = None,
    policies: str | Iterable[str] | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> League:
    """Tune each rule on each bed (mean demand 5, holding cost 1), and rank them on fresh demand.

    Parameters
    ----------
    demand, shortage_cost, lead_time
        One value or several. By default "poisson" and "geometric"; 4, 9, 19 and 39 per unit lost;
        and 1, 2, 3, 4, 6, 8 and 10 periods. Other costs and lead times will do too.
    policies
        Registered names; by default all, your own included.

    Examples
    --------
    >>> table = league(demand="poisson", shortage_cost=4, lead_time=1, policies="base_stock").table
    >>> table[["parameters", "mark_cost", "gap"]].round(2).values.tolist()
    [['order_up_to=12', 4.04, 0.03]]
    """
    demands = [one_of("demand", str(name).lower(), DEMANDS) for name in _several(demand, DEMANDS)]
    costs = [positive("shortage_cost", cost) for cost in _several(shortage_cost, SHORTAGE_COSTS)]
    lead_times = [
        whole("lead_time", periods, 0, _LONGEST_LEAD_TIME)
        for periods in _several(lead_time, SHORT_LEAD_TIMES + LONG_LEAD_TIMES)
    ]
    kinds = list(dict.fromkeys(map(get_policy, _several(policies, registered()))))
    beds = [Bed(*values) for values in dict.fromkeys(itertools.product(demands, costs, lead_times))]
    if not (beds and kinds):
        raise InputError("A league needs a bed and a policy. Leave out the list that is empty.")
    kinds = [kind for kind in kinds if _can_tune(beds[0], kind, asked=policies is not None)]
    # Another process would not know a plug-in.
    built_in = all(kind.__module__.startswith("invsim.policies.") for kind in kinds)
    job = functools.partial(_ranked, kinds, whole("seed", seed))
    label = "Beds" if progress else None
    tables = Runner(workers if built_in else 1).map(job, beds, label, many=12)
    return League(pd.concat(tables, ignore_index=True))


def _several(given: T | Iterable[T] | None, usual: Iterable[T]) -> list[T]:
    if given is None:
        return list(usual)
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _can_tune(bed: Bed, kind: type[Policy], asked: bool) -> bool:
    try:
        space_of(bed.system(), kind, None)
    except InputError as error:
        if asked:
            raise
        warn(f"Left out of the league. {error}")
        return False
    return True


def _ranked(kinds: Sequence[type[Policy]], seed: int, bed: Bed) -> pd.DataFrame:
    system = bed.system()
    warmup = max(200, settling_time(system, 1))
    tuned = []
    for kind in kinds:
        try:
            tuned.append(_tuned(system, kind, warmup, seed))
        except PolicyError as error:
            if len(kinds) == 1:
                raise
            warn(f"Left out of the league. {error}")
    table = compare(
        system,
        tuned,
        periods=warmup + _PERIODS,
        warmup=warmup,
        replications=_REPLICATIONS,
        seed=seed,
    ).table
    mark, cost = mark_of(bed)
    if mark is None:
        mark, cost = "best rule", table["cost"].min()
    table = table.assign(**bed._asdict(), mark=mark, mark_cost=cost, gap=table["cost"] / cost - 1)
    return table[[*BED, "policy", "parameters", "cost", "low", "high", "mark", "mark_cost", "gap"]]


def _tuned(system: System, kind: type[Policy], warmup: int, seed: int) -> Policy:
    """A search on runs of its own, which the ranking does not use."""
    space = space_of(system, kind, None)
    if not space.axes:
        return space.policy_at(())
    # One number is quickly searched, so it can have more runs.
    count = _SEARCH_RUNS * (4 if len(space.axes) == 1 else 1)
    unseen = range(MAX_REPLICATIONS, MAX_REPLICATIONS + count)
    runs = plan_runs(system, warmup + _SEARCH_PERIODS, warmup, seed, unseen)
    system, aim = aim_for(system, None, "fill_rate", None)
    search = Descent if len(space.axes) <= MOST_ON_GRID else Evolution
    return search(system, space, aim).run(runs, _REPLICATIONS)[0]
