import numpy as np
import pandas as pd

from invsim import Replay, SalesHistory, System
from invsim.policies import MinMax

WORKED_EXAMPLE = System(Replay([3, 0, 5, 2, 4, 0, 1, 6, 3, 2, 0, 4]), MinMax(3, 8), lead_time=2)

CAPPED_PLUGIN = """
from dataclasses import dataclass
from invsim.policies import Policy, register

@register("capped")
@dataclass(frozen=True)
class Capped(Policy):
    order_up_to: int
    cap: int

    def order(self, state):
        return max(0, min(self.cap, self.order_up_to - state.position))
"""


def assert_near(samples, expected, rounding=0.0, errors=4.5):
    """The mean of independent samples is within some standard errors of the expected value."""
    samples = np.asarray(samples, dtype=float)
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    assert abs(samples.mean() - expected) <= errors * error + rounding + 1e-12


def rows_of(events, event, *columns):
    return events.loc[events["event"] == event, list(columns)].to_numpy().tolist()


def synthetic_history(skus, periods=60):
    units = np.random.default_rng(0).negative_binomial(2, 0.3, (skus, periods))
    codes = pd.Index([f"item-{number}" for number in range(skus)], name="sku")
    return SalesHistory(pd.DataFrame(units.astype(float), codes, range(1, periods + 1)))
