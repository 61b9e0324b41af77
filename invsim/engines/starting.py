"""A policy's own copy for one replication."""

import copy
import dataclasses

from invsim.engines.orders import obeying
from invsim.engines.streams import Run, Source
from invsim.errors import InputError, PolicyError
from invsim.model.distributions import Distribution
from invsim.model.durations import duration_varies
from invsim.model.supply import RandomLeadTime
from invsim.model.system import System, customers_of, mean_lead_time
from invsim.policies.context import Context, has_start
from invsim.policies.contract import Policy
from invsim.policies.registry import name_of


class Unsuited(PolicyError):
    """A policy's `start` refused the system."""


def started(system: System, policy: Policy, run: Run) -> Policy:
    """A copy, so that its memory ends with the run, on which `start` has been called."""
    name = name_of(type(policy))
    for attribute, value in vars(type(policy)).items():
        if isinstance(value, dataclasses.Field) and getattr(policy, attribute) is value:
            raise PolicyError(f"Policy {name!r} declares {attribute}, so it needs @dataclass.")
    fresh = copy.deepcopy(obeying(policy, system.supplier))
    if has_start(type(fresh)):
        try:
            fresh.start(context_of(system, run))  # type: ignore[attr-defined]
        except InputError as refusal:
            raise Unsuited(f"Policy {name!r} cannot run in this system. {refusal}") from refusal
        except Exception as error:
            raise PolicyError(
                f"Policy {name!r} raised {type(error).__name__} ({error}) in start. "
                f"It is {policy!r}."
            ) from error
    return fresh


def context_of(system: System, run: Run) -> Context:
    demand, lead_time = system.demand, system.lead_time
    return Context(
        demand=demand if isinstance(demand, Distribution) else None,
        costs=system.costs,
        supplier=system.supplier,
        lead_time=mean_lead_time(system),
        lead_time_varies=isinstance(lead_time, RandomLeadTime)
        and duration_varies(lead_time.distribution),
        review_period=system.review_period or (None if demand.continuous else 1),
        wait_share=customers_of(system).wait_share,
        rng=run.stream(Source.POLICY_START),
        shelf_life=system.shelf_life,
    )
