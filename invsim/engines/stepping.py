"""Run a system one review at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from invsim.engines.batch import plan_runs
from invsim.engines.log import log_table, settings_of
from invsim.engines.reference import location_for
from invsim.errors import InputError, flag, whole
from invsim.model.measures import COSTED, cost_rates, measures_from, runs_table, total_cost
from invsim.model.network import refuse_network
from invsim.model.own_measures import own_values
from invsim.model.snapshot import Snapshot
from invsim.model.system import System, level_of, start_time
from invsim.policies.contract import Policy, State


@dataclass(frozen=True)
class _Given(Policy):
    units: int

    def order(self, state: State) -> int:
        return self.units


class Stepper:
    """One replication of `simulate`, which waits for you at each review.

    It meets the same demand as that `replication` of ``simulate(system, periods, seed=seed)``.
    With ``events=True`` it keeps the event log.

    Examples
    --------
    >>> from invsim import Costs, Replay
    >>> from invsim.policies import MinMax
    >>> run = Stepper(System(Replay([3, 0, 5]), MinMax(3, 8), 1, costs=Costs(holding=1)))
    >>> run.step(4), run.state.on_hand
    (5.0, 9)
    >>> while not run.finished:
    ...     cost = run.step()
    >>> float(run.measures()["mean_on_hand"])
    6.0
    """

    def __init__(
        self,
        system: System,
        periods: int | None = None,
        *,
        seed: int = 0,
        replication: int = 0,
        events: bool = False,
    ) -> None:
        refuse_network(system, "A Stepper")
        flag("events", events)
        (self._run,) = plan_runs(system, periods, 0, seed, [whole("replication", replication)])
        self._system, self._logging = system, events or bool(system.measures)
        self._location = location_for(system, self._run, logging=self._logging)
        self._charged: list[float] = [0] * len(COSTED)
        self._state, self._broken = self._location.next_review(), False

    @property
    def finished(self) -> bool:
        """Whether the last review is over."""
        return self._state is None

    @property
    def state(self) -> State:
        """What a policy sees at this review or, once finished, at the end."""
        return self._state or self._location.buyer.state()

    def step(self, order: int | None = None) -> float:
        """Order these units, run to the next review or the end, and return what that cost.

        Without an `order`, the system's policy decides. The supplier's terms apply either way.
        """
        if self._broken or self.finished:
            raise InputError(f"This run has {'failed' if self._broken else 'ended'}. Start anew.")
        buyer = self._location.buyer
        policy = buyer.policy
        if order is not None:
            buyer.policy = _Given(whole("An order", order))
        self._broken = True  # unless the next lines get through
        self._state = self._location.next_review()
        buyer.policy, self._broken = policy, False
        totals, before = self._location.totals(), self._charged
        self._charged = [totals.get(name, 0) for name in COSTED]
        since = tuple(now - then for now, then in zip(self._charged, before, strict=True))
        return total_cost(cost_rates(self._system.costs), since)

    def snapshot(self) -> Snapshot:
        """The stock, backlog and open orders now, from which another run can start."""
        return self._location.snapshot()

    def measures(self) -> pd.Series:
        """Every measure up to now, as in a row of `Simulation.runs`."""
        system, level = self._system, level_of(self._system.policy, "reorder_point")
        elapsed = np.float64(self._location.clock.now - start_time(system))  # may be 0
        measures = measures_from(
            self._location.totals(), elapsed, system.costs, np.nan if level is None else level
        )
        row: dict[str, object] = dict(measures)
        if system.measures:
            row |= own_values(system.measures, self.events(), settings_of(system, self._run))
        return runs_table({n: np.ravel([v]) for n, v in row.items()}, pd.Index([0])).iloc[0]

    def events(self) -> pd.DataFrame:
        """The event log up to now, closed by an ``end`` row."""
        if not self._logging:
            raise InputError("This run keeps no event log. Start it with events=True.")
        recorder = self._location.recorder
        rows = recorder.rows if self.finished else [*recorder.rows, recorder.row("end")]
        settings = settings_of(self._system, self._run)
        return log_table(rows, recorder.acts, "item", self._run.replication, settings)
