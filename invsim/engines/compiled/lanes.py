"""What the compiled loop can run, and how policies and replications are laid out in its lanes."""

import contextlib
from collections.abc import Sequence

import numpy as np

from invsim.engines.compiled.driver import Driver, Outgrown, Team
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.translate import translate
from invsim.engines.compiled.variant import SMALL, Variant
from invsim.engines.orders import obeying
from invsim.engines.streams import Run
from invsim.model.demand import Floats
from invsim.model.features import Feature, features_of, unsupported
from invsim.model.supply import RandomLeadTime
from invsim.model.system import System, mean_lead_time, starting_stock
from invsim.policies.contract import Policy
from invsim.progress import detail

SUPPORTED = frozenset(
    {
        Feature.DEMAND_PATTERN,
        Feature.DEMAND_PROCESS,
        Feature.RANDOM_LEAD_TIME,
        Feature.OVERTAKING,
        Feature.REVIEW_PERIOD,
        Feature.INITIAL_STOCK,
        Feature.BACKORDERS,
        Feature.MINIMUM_ORDER,
        Feature.PACKS,
        Feature.ORDER_RULE,
        Feature.HIDDEN_DEMAND,
        Feature.SHELF_LIFE,
    }
)
"""What the loop models. It logs all of these too, so a new one needs its rows in `trace`."""

WIDE = 32
"""Lanes per group when several policies or replications run together."""

_FEWEST_ABREAST = 12
"""Replications that fill enough of the lanes to gain by running side by side."""


def check_features(system: System) -> None:
    for feature in unsupported(system, SUPPORTED):
        raise CannotCompile(f"only SimPy models {feature.value}")


class Lanes:
    """Policies of one class in one system, ready to run on common demand."""

    def __init__(
        self, system: System, policies: Sequence[Policy], wide: bool = False, proven: bool = True
    ) -> None:
        check_features(system)
        policies = [obeying(policy, system.supplier) for policy in policies]
        self.system, self.features = system, features_of(system)
        self.rule, columns = translate(policies, proven)
        self.wide = wide and self.rule.vectorises
        lead_time = system.lead_time
        self.random = lead_time.distribution if isinstance(lead_time, RandomLeadTime) else None
        lead_times = self.random.table[0] if self.random else [mean_lead_time(system)]
        self.shortest, self.longest = int(lead_times[0]), int(lead_times[-1])
        stocks = np.array([starting_stock(system, policy) for policy in policies])
        self.team = Team(system, policies, self.rule, columns, stocks, self.longest)

    def totals(self, runs: Sequence[Run], samples: int) -> Floats:
        """Policies x replications x `total_names`, with about `samples` states checked."""
        # Lanes differ in their demand alone, and a process of the user's draws one run at a time.
        alike = not (self.random or self.rule.reads.random)
        alike &= Feature.DEMAND_PROCESS not in self.features and self.rule.vectorises
        abreast = alike and len(self.team.policies) <= 3 and len(runs) >= _FEWEST_ABREAST
        width = WIDE if abreast or self.wide else 1

        def in_lanes(small: bool) -> Floats:
            driver = Driver(self.team, self._variant(width, small), runs, samples, abreast)
            with detail("Periods", len(runs) * runs[0].periods) as task:
                for first in range(0, len(runs), driver.together):
                    together = runs[first : first + driver.together]
                    for stretch in driver.replicate(together):
                        task.advance(len(together) * (stretch.last - max(stretch.first, 1) + 1))
            return np.concatenate(driver.done, axis=1)

        if width > 1 and self._looks_small(runs[0]):
            with contextlib.suppress(Outgrown):
                return in_lanes(small=True)
        return in_lanes(small=False)

    def single(self, runs: Sequence[Run], samples: int) -> Driver:
        """A driver of one lane, which can keep a trace."""
        return Driver(self.team, self._variant(1, small=False), runs, samples, abreast=False)

    def _looks_small(self, run: Run) -> bool:
        """Whether 32 bits hold the settings, and are likely to hold the levels."""
        system, cycle = self.system, self.longest + int(self.system.review_period or 1)
        sizes = system.supplier.round_up(1), system.supplier.pack_size, system.demand.mean * cycle
        largest = max(int(self.team.stocks.max()), *sizes)
        return largest < SMALL // 2 and run.periods + self.longest < 2**30

    def _variant(self, width: int, small: bool) -> Variant:
        used, life = self.features, self.system.shelf_life
        return Variant(
            width,
            small,
            backorders=Feature.BACKORDERS in used,
            in_sequence=Feature.RANDOM_LEAD_TIME in used and Feature.OVERTAKING not in used,
            zero_lead_time=self.shortest == 0,
            packs=Feature.PACKS in used,
            hides_lost=Feature.HIDDEN_DEMAND in used and Feature.BACKORDERS not in used,
            perishes=life is not None,
            freshest_first=life is not None and life.issue == "lifo",
        )
