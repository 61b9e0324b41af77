"""The contracts of a demand process, a measure and a SimPy process, as checks."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from hypothesis import strategies as st

from invsim.analytics.logs.measures import measure as measure_log
from invsim.engines.simulation import Simulation, simulate
from invsim.engines.streams import Run, Source
from invsim.errors import InputError, InvsimWarning, whole
from invsim.model.demand import Units
from invsim.model.demand_process import DemandProcess
from invsim.model.extensions import Extension
from invsim.model.own_measures import Measure
from invsim.model.patterns import Replay
from invsim.model.processes import Process
from invsim.model.system import System
from invsim.policies.min_max import MinMax
from invsim.testing.invariants import check_events
from invsim.testing.policy_checks import LONG_RUN, _simplest_failure
from invsim.testing.strategies import histories, systems

_DRAWS = 30


def check_demand(demand: DemandProcess, *, periods: int = 2000) -> None:
    """Draw from a demand process; raise AssertionError if it breaks the contract.

    The checks are ``demand_is_valid`` (whole units for all `periods`), ``runs_repeat`` (no chance
    or memory from outside) and ``mean_is_right`` (a stated mean is that of 30 such runs, within
    six standard errors and 2%).

    Examples
    --------
    >>> from invsim import Autoregressive, Poisson
    >>> check_demand(Autoregressive(Poisson(5), 0.7))
    """
    __tracebackhide__ = True
    _require(demand, DemandProcess)
    periods = whole("periods", periods, 1, 10**6)

    def drawn(replication: int) -> Units:
        rng = Run(periods, 0, 0, replication).stream(Source.DEMAND)
        return np.concatenate([units for _, units in demand.blocks(rng, periods)])

    with _failing_as("demand_is_valid"):
        runs, again = [drawn(number) for number in range(_DRAWS)], drawn(0)
    for index in np.flatnonzero(again != runs[0])[:1]:
        raise AssertionError(
            f"runs_repeat: One seed gave {runs[0][index]} and then {again[index]} units in period "
            f"{index + 1}. Take all chance from rng, and keep memory in draw or on self."
        )
    means = np.mean(runs, axis=1)
    slack = 6 * means.std(ddof=1) / np.sqrt(_DRAWS) + 0.02 * means.mean()
    stated = hasattr(type(demand), "mean") or "mean" in vars(demand)
    if stated and not abs(means.mean() - demand.mean) <= slack:
        raise AssertionError(
            f"mean_is_right: Its mean is {demand.mean:.4g}, but its draws average "
            f"{means.mean():.4g}. Correct it, or give that field another name."
        )


def check_measure(measure: Measure, *, examples: int = 50) -> None:
    """Take a measure on generated systems; raise AssertionError with the simplest that fails.

    The checks are ``values_are_valid`` (one finite number or NaN, also for a run without demand
    or orders), ``runs_repeat`` and ``log_agrees`` (a saved log gives the same value).

    Examples
    --------
    >>> class PeakStock(Measure):
    ...     def of(self, events):
    ...         return events["on_hand"].max()
    >>> check_measure(PeakStock(), examples=5)
    """
    __tracebackhide__ = True
    _require(measure, Measure)

    def check(system: System) -> None:
        _checked_run(system, "values_are_valid")

    _search(check, examples, measures=[measure])


def check_process(process: Process, *, examples: int = 50) -> None:
    """Run a process in generated systems; raise AssertionError with the simplest that fails.

    Beside the `INVARIANTS` of its logs, the checks are ``acts_are_valid`` (it does not raise, and
    moves whole units), ``runs_repeat`` (no chance or memory from outside) and ``log_agrees``.

    Examples
    --------
    >>> class Gift(Process):
    ...     def run(self, env, stock):
    ...         yield env.timeout(3)
    ...         stock.add(5)
    >>> check_process(Gift(), examples=5)
    """
    __tracebackhide__ = True
    _require(process, Process)

    def check(system: System) -> None:
        check_events(_checked_run(system, "acts_are_valid").events, system)

    _search(check, examples, processes=[process])


def _require(part: object, kind: type[Extension]) -> None:
    if not isinstance(part, kind):
        raise InputError(f"Expected an object of a subclass of {kind.__name__}, not {part!r}.")


@contextmanager
def _failing_as(check: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise AssertionError(f"{check}: {error}") from error


def _checked_run(system: System, validity: str) -> Simulation:
    with _failing_as(validity):
        periods = system.demand.length or LONG_RUN
        first, second = (simulate(system, periods, events=True) for _ in range(2))
        logged = measure_log(first.events, system.measures)
    assert first.events is not None
    if not (first.runs.equals(second.runs) and first.events.equals(second.events)):
        raise AssertionError(
            "runs_repeat: The same run went two ways. Keep memory on self, and in a process take "
            "all chance from stock.rng."
        )
    if not np.allclose(logged, first.runs, rtol=1e-9, equal_nan=True):
        both = first.runs.compare(logged, result_names=("run", "log")).T
        raise AssertionError(f"log_agrees: The log gives other figures.\n{both}")
    return first


def _search(check: Callable[[System], None], examples: int, **parts: object) -> None:
    __tracebackhide__ = True
    count = whole("examples", examples, 1)
    # An idle run comes first, since few generated ones lack all demand and all orders.
    idle = System(Replay([0]), MinMax(0, 1), 0, **parts)  # type: ignore[arg-type]
    # Short histories give a case that can be read. Long runs meet what is rare.
    stages: list[tuple[st.SearchStrategy[System], int]] = [
        (st.just(idle), 1),
        (systems(demand=histories(), **parts), count),
        (systems(**parts), max(2, count // 10)),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InvsimWarning)  # they are about the generated systems
        for worlds, size in stages:
            if failure := _simplest_failure(worlds, check, size):
                raise AssertionError(failure)
