"""The methods by name, and the loop in which one hands over to the next."""

from dataclasses import replace

from invsim.errors import InputError, one_of, warn

from ..correctors.contract import Corrector
from ..items.catalogue import Catalogue
from ..theory.textbook import FIXED_QUANTITY, MIN_MAX, PERIODIC_MIN_MAX
from .contract import Context, Method, Outcome, Proposal
from .formula import LR, SDP, Initial
from .from_forecast import Calibrated, FromForecast
from .normal import Normal
from .searched import Exact, Simulation

METHODS: dict[str, Method] = {
    kind.name: kind()
    for kind in (Calibrated, FromForecast, Exact, Simulation, Initial, LR, SDP, Normal)
}


def choose_method(name: str | None, catalogue: Catalogue, corrector: Corrector | None) -> Method:
    """The method of that name, or the default, if it suits the request as a whole."""
    measure, distribution = catalogue.measure, catalogue.items[0].distribution
    if name is None:
        ahead = catalogue.history and measure == "fill_rate" and distribution == "empirical"
        name = getattr(corrector, "method", Calibrated.name if ahead else Exact.name)
    method = METHODS[one_of("method", name, METHODS)]
    if measure not in method.measures and not method.fallback:
        raise InputError(f"The method {name} estimates fill rates. Use exact for {measure}.")
    if method.looks_ahead and not catalogue.history:
        raise InputError(f"The method {name} needs a sales history. Use exact here.")
    if method.looks_ahead and distribution != "empirical":
        raise InputError(
            f"The method {name} fits its own distribution. Use exact for {distribution}."
        )
    if not method.weighs_costs and any(item.terms.weighs_shortage for item in catalogue.items):
        warn(f"The method {name} does not weigh a shortage cost. For the least cost use exact.")
    if corrector is not None:
        check_corrector(corrector, name, measure)
    return method


def check_corrector(corrector: Corrector, method: str, measure: str) -> None:
    if not isinstance(corrector, Corrector):
        raise InputError("corrector must come from fit_corrector or load_corrector.")
    if (corrector.method, corrector.measure) != (method, measure):
        raise InputError(
            f"This corrector serves the method {corrector.method} and the measure "
            f"{corrector.measure}, not {method} and {measure}. Choose those, or another corrector."
        )
    if (policy := corrector.fitted_for.policy) not in (MIN_MAX, PERIODIC_MIN_MAX, FIXED_QUANTITY):
        raise InputError(
            f"This corrector was fitted for the policy {policy}, but these levels are (s, S). "
            "Use one from invsim study without --policy."
        )


def propose(method: Method, context: Context) -> list[Outcome]:
    """An outcome for each wanted item, from `method` or from those that it hands over to."""
    items = context.catalogue.chosen
    outcomes: dict[int, Outcome] = {}
    passed: dict[int, list[str]] = {}
    for row, item in enumerate(items):
        try:
            item.check_goal()
            passed[row] = []
        except InputError as error:
            outcomes[row] = error
    while passed:
        obstacles = {row: method.obstacles(items[row]) for row in passed}
        able = [row for row in passed if not obstacles[row]]
        planned = method.plan([items[row] for row in able], context) if able else []
        for row, outcome in zip(able, planned, strict=True):
            reasons = passed.pop(row)
            if isinstance(outcome, Proposal) and reasons:
                outcome = replace(outcome, notes=(*reasons, *outcome.notes))
            outcomes[row] = outcome
        for row, reasons in passed.items():
            reasons.append(f"{method.name} {' and '.join(obstacles[row])}")
        if method.fallback is None:
            outcomes |= {row: InputError(f"{'; '.join(why)}.") for row, why in passed.items()}
            break
        method = METHODS[method.fallback]
    return [outcomes[row] for row in range(len(items))]
