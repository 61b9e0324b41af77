"""The policy contract, as checks on generated systems."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace

import hypothesis
import pandas as pd
from hypothesis import strategies as st

from invsim.engines.batch import compiled_totals
from invsim.engines.compiled.refusals import CannotCompile, EnginesDiffer
from invsim.engines.reference import Location, clock_for
from invsim.engines.simulation import simulate
from invsim.engines.starting import Unsuited
from invsim.engines.streams import Run
from invsim.errors import InputError, InvsimWarning, PolicyError, one_of, whole
from invsim.model.costs import Costs
from invsim.model.events import COLUMNS
from invsim.model.patterns import Replay
from invsim.model.supply import Supplier
from invsim.model.system import System
from invsim.policies.context import has_start
from invsim.policies.contract import Policy
from invsim.policies.registry import get_policy
from invsim.testing.invariants import INVARIANTS, check_events, trace
from invsim.testing.strategies import Parameters, demands, histories, policies, systems

POLICY_CHECKS = ("orders_are_valid", "runs_repeat", "engines_agree")

SHORT_RUN, LONG_RUN = 40, 1500
"""Periods in the examples. The long ones are four years of days, and so a leap year too."""


def check_policy(
    policy: str | type[Policy] | Policy,
    parameters: Parameters | None = None,
    *,
    examples: int = 100,
    skip: Iterable[str] = (),
) -> None:
    """Run a policy on generated systems; raise AssertionError with a short trace if it fails.

    Beside the `INVARIANTS` of its logs, the checks are ``orders_are_valid`` (it does not raise,
    and orders whole units), ``runs_repeat`` (no memory or chance from outside the policy) and,
    if it compiles, ``engines_agree``. The `examples` are short histories, and a sixth as many runs
    of 1,500 periods follow them. They are the same on every call.

    A policy with `start` meets distributions and costs in place of histories. Systems that it
    refuses with `InputError` are passed over.

    Parameters
    ----------
    policy, parameters
        As for the strategy `policies`.
    skip
        Names of checks to leave out, such as ``position_stays_within_level``.

    Examples
    --------
    >>> check_policy("base_stock", examples=10)
    """
    __tracebackhide__ = True
    skipped = {one_of("check", name, [*POLICY_CHECKS, *INVARIANTS]) for name in skip}
    rules, count = policies(policy, parameters), whole("examples", examples, 1)

    def check(system: System, periods: int = LONG_RUN) -> None:
        periods = system.demand.length or periods
        try:
            first, second = (simulate(system, periods, events=True).events for _ in range(2))
        except PolicyError as error:
            hypothesis.assume(not isinstance(error, Unsuited))
            if "orders_are_valid" in skipped:
                return
            raise AssertionError(
                f"orders_are_valid: {error}\n{_trace_until_failure(system, periods)}"
            ) from None
        assert first is not None
        assert second is not None
        if "runs_repeat" not in skipped and not first.equals(second):
            raise AssertionError(
                "runs_repeat: The same run went two ways. Keep memory, and any random generator, "
                f"on self.\n{trace(first)}\nand then\n{trace(second)}"
            )
        check_events(first, system, skip=skipped & set(INVARIANTS))
        if "engines_agree" not in skipped:
            _check_engines(system, periods)

    # Short histories give a trace that can be read. Long runs meet a rule that follows the year.
    hiding = st.booleans()
    short = systems(demand=histories(), policy=rules, costs=Costs(), hide_lost_demand=hiding)
    long = systems(policy=rules, costs=Costs(), review_period=None)
    kind = get_policy(policy) if isinstance(policy, str) else policy
    if has_start(kind if isinstance(kind, type) else type(kind)):
        costs = st.builds(Costs, st.integers(1, 3), st.integers(1, 40), st.integers(0, 9))
        long = st.builds(System, demands(), rules, st.integers(0, 6), costs=costs)
        short = long | systems(policy=rules, costs=costs, hide_lost_demand=hiding)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InvsimWarning)  # they are about the generated systems
        failure = _simplest_failure(short, lambda s: check(s, SHORT_RUN), count, SHORT_RUN)
        failure = failure or _simplest_failure(long, check, max(5, count // 6))
    if failure:
        raise AssertionError(failure)


def _simplest_failure(
    worlds: st.SearchStrategy[System],
    check: Callable[[System], None],
    examples: int,
    periods: int = LONG_RUN,
) -> str:
    failures = []

    @hypothesis.settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        verbosity=hypothesis.Verbosity.quiet,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(worlds)
    def search(system: System) -> None:
        try:
            check(system)
        except AssertionError as error:
            failures.append(f"{error}\n{_described(system, periods)}")
            raise

    try:
        search()
    except hypothesis.errors.Unsatisfiable:
        raise InputError(
            "The policy refuses all drawn parameters or systems. Give it parameters."
        ) from None
    except (AssertionError, hypothesis.errors.Flaky):  # a policy that does not repeat is flaky
        return failures[-1]
    return ""


def _check_engines(system: System, periods: int) -> None:
    # One kind of system, since each kind takes a compilation.
    lead_time = system.lead_time if isinstance(system.lead_time, int) else 2
    plain = replace(system, lead_time=max(1, lead_time), shortage="lost", supplier=Supplier())
    try:
        compiled_totals(plain, [plain.policy], [Run(periods, 0, 0, 0)], "compiled")
    except EnginesDiffer as refusal:
        raise AssertionError(
            f"engines_agree: Runs fall back to SimPy, because {refusal}."
        ) from None
    except (CannotCompile, InputError):
        return
    except PolicyError as error:
        if isinstance(error, Unsuited):
            return
        raise AssertionError(f"orders_are_valid: {error}") from None
    reference, compiled = (simulate(plain, periods, engine=e).runs for e in ("simpy", "compiled"))
    if not compiled.equals(reference):
        differences = reference.compare(compiled, result_names=("simpy", "compiled")).T
        raise AssertionError(
            f"engines_agree: Compiled, it orders otherwise.\n{differences.to_string(header=False)}"
        )


def _trace_until_failure(system: System, periods: int) -> str:
    run = Run(periods, 0, 0, 0)
    try:
        location = Location(clock_for(system), system, run, logging=True)
    except PolicyError:  # in start
        return ""
    try:
        location.run_to_end()
    except PolicyError:
        return trace(pd.DataFrame(location.recorder.rows, columns=COLUMNS[2:-1]))
    return ""


def _described(system: System, periods: int) -> str:
    plain = System(system.demand, system.policy, 0)
    unusual = [
        f"{k}={v!r}"
        for k, v in vars(system).items()
        if k not in ("policy", "lead_time") and v != vars(plain)[k]
    ]
    settings = ", ".join([f"lead_time={system.lead_time!r}", *unusual])
    if isinstance(demand := system.demand, Replay):
        shown = f"System(Replay({demand.quantities.tolist()}), {system.policy!r}, {settings})"
    else:
        shown = f"simulate(System({demand!r}, {system.policy!r}, {settings}), {periods})"
    return f"The simplest case found: {shown}"
