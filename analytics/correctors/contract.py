"""What the fitted correctors share: prediction within bounds, and their file format."""

import json
from abc import abstractmethod
from dataclasses import asdict, dataclass
from os import PathLike
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from invsim.errors import InputError, warn
from invsim.io.writing import write_text
from invsim.model.demand import Floats
from invsim.model.display import Tabular
from invsim.model.system import System, customers_of, mean_lead_time

from ..theory.initial import estimate_as, family_of, family_of_kind
from ..theory.textbook import FIXED_QUANTITY, MIN_MAX, PERIODIC_MIN_MAX

FORMAT_VERSION = 2
Span = tuple[float, float]


@dataclass(frozen=True)
class Conditions:
    """The lowest and highest of each setting that shifts the bias of β0; None where unknown.

    A review after every transaction counts as a period of 0, and `backorders` is 0 or 1.
    `policy` names the rule whose estimate β0 is.
    """

    review_period: Span | None = None
    lead_time: Span | None = None
    pack_size: Span | None = None
    backorders: Span | None = None
    policy: str = MIN_MAX


def settings_of(system: System) -> dict[str, float]:
    """The system's value of each span of the `Conditions`."""
    return {
        "review_period": system.review_period or float(not system.demand.continuous),
        "lead_time": mean_lead_time(system),
        "pack_size": system.supplier.pack_size,
        "backorders": float(customers_of(system).wait_share > 0),
    }


@dataclass(frozen=True, repr=False)
class Corrector(Tabular):
    """A fitted map from β0 to the achieved fill rate.

    Attributes
    ----------
    measure
        The fill rate that it estimates.
    cases, fitted_range
        How many cases it was fitted on, and their lowest and highest β0.
    rmse
        Its root mean squared error on those cases.
    fitted_for
        The lowest and highest ``review_period``, ``lead_time``, ``pack_size`` and
        ``backorders`` (0 or 1) of those cases, each None if it is not known; and their
        ``policy``: (s, S), (s, Q), (R, S), (R, s, S) or a plug-in's name.
    """

    method: ClassVar[str]
    measure: str
    cases: int
    fitted_range: tuple[float, float]
    rmse: float
    fitted_for = Conditions()  # a field of each kind, where it can follow those without a default

    def _mismatches(self, system: System) -> list[str]:
        """How `system` differs from the cases that this was fitted on, in words.

        Examples
        --------
        >>> from invsim import Poisson, System, analytics
        >>> from invsim.policies import MinMax
        >>> initial = np.linspace(0.5, 1, 20)
        >>> cases = pd.DataFrame({"initial_fill_rate": initial, "fill_rate": initial**2})
        >>> fit = analytics.fit_corrector(cases.assign(review_period=3), "lr")
        >>> fit._mismatches(System(Poisson(2), MinMax(6, 20), lead_time=2))
        ['the corrector was fitted for a review period of 3, not 1']
        """
        notes = self._other_policy(system)
        if self.fitted_for.review_period is None:
            notes.append("the corrector does not record which review period it was fitted for")
        for name, value in settings_of(system).items():
            low, high = getattr(self.fitted_for, name) or (value, value)
            # The mean lead time of a log is an estimate, so it is taken to the nearest period.
            slack = 0.5 if name == "lead_time" else 0
            if low - slack <= value <= high + slack:
                continue
            if name == "backorders":
                fitted = "lost sales, not backorders" if value else "backorders, not lost sales"
            else:
                span = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
                fitted = f"a {name.replace('_', ' ')} of {span}, not {value:.4g}"
            notes.append(f"the corrector was fitted for {fitted}")
        return notes

    def _other_policy(self, system: System) -> list[str]:
        fitted, rule = self.fitted_for.policy, family_of_kind(type(system.policy))
        served = {rule}
        if rule == MIN_MAX:  # another review period is named as that
            served.add(PERIODIC_MIN_MAX)
            if system.supplier.order_rule == "fixed_quantity":
                served.add(FIXED_QUANTITY)
        if fitted in served:
            return []
        return [f"the corrector was fitted for the policy {fitted}, not {family_of(system)}"]

    def estimate(self, system: System) -> float:
        """The system's corrected fill rate, from 0 to 1, by the β0 that this was fitted on.

        It refuses another policy, and warns of any other mismatch.

        Examples
        --------
        >>> from invsim import Poisson, System, analytics
        >>> from invsim.policies import BaseStock
        >>> initial = np.linspace(0.5, 1, 20)
        >>> cases = pd.DataFrame({"initial_fill_rate": initial, "fill_rate": initial**0.5})
        >>> fit = analytics.fit_corrector(cases.assign(policy="(R, S)", review_period=1), "lr")
        >>> round(fit.estimate(System(Poisson(5), BaseStock(12), lead_time=1)), 2)
        0.95
        """
        if not isinstance(system, System):
            raise InputError("estimate needs an invsim.System. For values of β0, use predict.")
        for note in self._other_policy(system):
            raise InputError(f"There is no estimate: {note}. Fit one with study(policy=...).")
        initial = estimate_as(self.fitted_for.policy, system)
        if notes := self._mismatches(system):
            warn(f"Check this estimate by simulation: {'; '.join(notes)}.")
        return float(self.predict(initial))

    @abstractmethod
    def _ratio(self, initial: Floats) -> Floats:
        """α, the achieved fill rate over β0, within the fitted range."""

    def predict(self, initial: ArrayLike) -> float | Floats:
        """The corrected fill rate, from 0 to 1, for one β0 or an array of them.

        Outside the fitted range it warns, and keeps the correction of the nearest end.
        """
        values = checked_rates("β0", initial)
        if not self._covers(values).all():
            low, high = self.fitted_range
            warn(f"β0 is outside the fitted range, {low:.3f} to {high:.3f}; this extrapolates.")
        estimates = self._estimate(values)
        return estimates if values.ndim else float(estimates)

    def _covers(self, initial: ArrayLike) -> NDArray[np.bool_]:
        values, (low, high) = np.asarray(initial), self.fitted_range
        return ~((values < low - 1e-9) | (values > high + 1e-9))

    def _estimate(self, initial: Floats) -> Floats:
        return np.clip(self._ratio(np.clip(initial, *self.fitted_range)) * initial, 0, 1)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as versioned JSON, for `load_corrector`."""
        fields = {"format_version": FORMAT_VERSION, "method": self.method, **asdict(self)}
        write_text(json.dumps(fields) + "\n", path)

    @abstractmethod
    def summary(self) -> pd.DataFrame: ...


def checked_rates(name: str, rates: ArrayLike) -> Floats:
    try:
        values = np.asarray(rates, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers from 0 to 1.") from None
    if ((values < 0) | (values > 1 + 1e-9)).any():
        raise InputError(f"{name} must lie from 0 to 1 (0.95 for 95%).")
    return values


def root_mean_square(errors: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
