"""A measure of the user's own: a number from one run's event log."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd

from invsim.errors import InputError
from invsim.model.events import RunSettings, counted_rows
from invsim.model.extensions import Extension, build_extension, failure, name_of
from invsim.model.measures import FOR_POOLING, MEASURES, OPTIONAL_MEASURES, TOTALS
from invsim.model.network_measures import NETWORK_TOTALS

# The columns beside which a measure stands in the tables of runs, results and comparisons.
_TAKEN = {*MEASURES, *TOTALS, *OPTIONAL_MEASURES, *NETWORK_TOTALS, *FOR_POOLING, "location"}
_TAKEN |= {"case", "replication", "replications", "label", "variant", "error", "policy", "status"}
_TAKEN |= {"parameters", "low", "high", "difference", "gap", "engine", "engine_reason"}


class Measure(Extension, ABC):
    """A figure of your own for each run: a class with one method, `of`.

    Over replications it gets the plain mean and Student's t interval.

    Examples
    --------
    >>> from invsim import Replay, System, simulate
    >>> from invsim.policies import MinMax
    >>> class WorstLoss(Measure):
    ...     def of(self, events):
    ...         return events["lost"].max()
    >>> system = System(Replay([3, 0, 5, 2, 4]), MinMax(3, 8), 2, measures=[WorstLoss()])
    >>> simulate(system).runs["worst_loss"].tolist()
    [4.0]
    """

    _role = "measure"

    @abstractmethod
    def of(self, events: pd.DataFrame) -> float:
        """The figure for one run, or NaN where it is undefined.

        `events` is the run's log without the warm-up. Its ``start`` row has the levels then.
        """

    @property
    def name(self) -> str:
        """Its column: the registered name, or else that of the class, as in ``worst_loss``."""
        return name_of(self)


def as_measures(given: Sequence[Measure | str]) -> tuple[Measure, ...]:
    """Measures from objects or registered names, each with a name of its own."""
    if not isinstance(given, list | tuple) or not all(isinstance(m, Measure | str) for m in given):
        raise InputError(
            f"measures must be a list of invsim.Measure objects or their names, not {given!r}."
        )
    kind: type[Measure] = Measure  # type: ignore[type-abstract]
    measures = [build_extension(kind, m, {}) if isinstance(m, str) else m for m in given]
    names = [measure.name for measure in measures]
    for name in names:
        if name in _TAKEN or names.count(name) > 1:
            raise InputError(
                f"The name {name!r} is taken by another measure or column. Register yours under "
                "another, or give it a property name."
            )
    return tuple(measures)


def own_values(
    measures: Sequence[Measure], run: pd.DataFrame, settings: RunSettings
) -> dict[str, float]:
    """Each measure of one run's whole log."""
    if not measures:
        return {}
    events = _without_warmup(run, settings)
    values: dict[str, float] = {}
    for measure in measures:
        try:
            value = copy.deepcopy(measure).of(events.copy())
            if not isinstance(value, Real | np.bool_) or math.isinf(value):
                raise InputError(f"It must give one finite number or NaN, not {value!r:.60}.")
        except Exception as error:
            raise failure(measure, error) from error
        values[measure.name] = float(value)
    return values


def _without_warmup(run: pd.DataFrame, settings: RunSettings) -> pd.DataFrame:
    first = max(1, int(np.argmax(counted_rows(run, settings))))
    events = run.iloc[[0, *range(first, len(run))]].reset_index(drop=True)
    if settings.warmup:
        events.loc[0, "time"] = settings.warmup
        for level in ("on_hand", "backlog", "position"):
            events.loc[0, level] = run[level].iloc[first - 1]
    return events
