"""The compiled engine: it feeds the kernel a block of demand at a time."""

import re
import threading
import warnings
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from invsim.engines.compiled.translate import CannotCompile, Features, Rule, rule_of
from invsim.engines.streams import Run, Source, demand_windows
from invsim.errors import MAX_UNITS
from invsim.model.demand import BLOCK, Floats
from invsim.model.measures import TOTALS
from invsim.model.supply import RandomLeadTime
from invsim.model.system import System, customers_of, mean_lead_time, starting_stock
from invsim.policies.contract import Policy

WIDE = 32
"""Lanes per group when several policies run together."""

_kernels: dict[Hashable, Any] = {}
_compiling = threading.Lock()


class PolicyFailed(Exception):
    """A lane's policy raised or gave no valid order; SimPy can say where."""


class Lanes:
    """Policies of one class in one system, ready to run on common demand."""

    def __init__(self, system: System, policies: Sequence[Policy], wide: bool = False) -> None:
        _require_supported(system)
        self.system, self.count = system, len(policies)
        self.rule = rule_of(policies)
        self.width = WIDE if (wide or self.count > 3) and not self.rule.reads_lists else 1
        # The last group is filled up with copies, whose results are dropped.
        members = np.minimum(np.arange(-(-self.count // self.width) * self.width), self.count - 1)
        self.members = members.reshape(-1, self.width)
        self.stocks = np.array([starting_stock(system, policy) for policy in policies])
        lead_time = system.lead_time
        self.random = lead_time.distribution if isinstance(lead_time, RandomLeadTime) else None
        longest = int(self.random.table[0][-1] if self.random else mean_lead_time(system))
        self.ring = 1 << longest.bit_length()
        self.features = Features(
            self.width,
            backorders=customers_of(system).wait_share == 1,
            in_sequence=isinstance(lead_time, RandomLeadTime) and not lead_time.overtaking,
            zero_lead_time=not (self.random.table[0][0] if self.random else longest),
            packs=system.supplier.pack_size > 1,
        )
        self.key = (self.rule.key, self.features)
        self.review_period = int(system.review_period or 1)
        supplier = system.supplier
        self.terms = (
            self.review_period,
            supplier.min_order,
            supplier.pack_size,
            mean_lead_time(system),
        )
        self.constant = np.full(BLOCK + 2, longest, np.int64)

    @property
    def ready(self) -> bool:
        return self.key in _kernels

    def compile(self) -> None:
        from invsim.engines.compiled import kernel

        self.start = np.zeros(len(self.members), kernel.lanes_layout(self.rule, self.width))
        self.start["on_hand"], self.start["cycle_start"] = self.stocks[self.members], -1
        for name, values in self.rule.parameters.items():
            self.start[f"p_{name}"] = np.moveaxis(values[self.members], 1, -1)
        with _compiling:
            if not self.ready:
                _kernels[self.key] = self._compiled(self.rule)
        self.advance = _kernels[self.key]
        if isinstance(self.advance, str):
            raise CannotCompile(self.advance)

    def _compiled(self, rule: Rule) -> Any:
        from invsim.engines.compiled import kernel

        nothing = np.empty(0, np.int64)
        nothing.flags.writeable = False
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                advance = kernel.build(rule, self.features)
                advance(*self._fresh(), (1, 0, 1, 0, nothing, self.constant), self.terms)
        except Exception as error:  # numba raises many kinds for code that it does not support
            return f"numba cannot compile the policy: {_first_complaint(error)}"
        return advance

    def _fresh(self) -> tuple[Any, ...]:
        # A vector that straddles two cache lines takes twice as long to store.
        memory = np.empty(self.start.nbytes + 64, np.uint8)
        aligned = memory[-memory.ctypes.data % 64 :][: self.start.nbytes]
        aligned[:] = self.start.view(np.uint8)
        groups = aligned.view(self.start.dtype)
        ring = (self.ring, self.width)
        arriving = np.zeros((len(groups), *ring), np.int64)
        placed = np.zeros((len(groups) * self.rule.reads_lists, 2, *ring), np.int64)
        return groups, arriving, placed

    def totals(self, run: Run) -> Floats:
        """One replication's `TOTALS`, with a row per policy."""
        groups, *rest = self._fresh()
        totals = np.zeros((len(groups), len(TOTALS), self.width))
        demand = 0
        for block, units in self._blocks(run):
            try:
                invalid_orders = self.advance(groups, *rest, block, self.terms)
            except Exception:
                raise PolicyFailed from None
            if invalid_orders or (
                self.features.backorders and groups["backlog"].max() > 100 * MAX_UNITS
            ):
                raise PolicyFailed
            # Emptied after each block, the 64-bit totals cannot overflow.
            totals[:, :-1] += groups["totals"]
            groups["totals"] = 0
            demand += units
            if block[1] == run.warmup > 0:
                totals[:], groups["cycle_fill"], groups["cycle_start"], demand = 0, 0, -1, 0
        totals[:, 0], totals[:, -1] = demand, groups["cycle_fill"]
        if not self.features.backorders:
            totals[:, 2] = demand - totals[:, 1]
        return totals.transpose(0, 2, 1).reshape(-1, len(TOTALS))[: self.count]

    def _blocks(self, run: Run) -> Iterator[tuple[tuple[Any, ...], int]]:
        """The kernel's view of each stretch of time, and the units demanded in it."""
        rng = run.stream(Source.LEAD_TIME) if self.random else None
        first, total, every = 0, 0, self.review_period
        for times, window in demand_windows(self.system.demand, run):
            end = int(times[-1])
            origin = end - len(window) + 1
            for last in (run.warmup, end) if max(first, 1) <= run.warmup < end else (end,):
                reviews = last // every - (first - 1) // every
                lead_times = self.constant
                if self.random and rng:  # padded, as the kernel reads one ahead
                    lead_times = np.append(self.random.sample(rng, reviews), 0)
                units = int(window[max(first, 1) - origin : last - origin + 1].sum())
                yield (first, last, origin, total, window, lead_times), units
                first, total = last + 1, total + units


def _require_supported(system: System) -> None:
    customers = customers_of(system)
    only_in_simpy = {
        "continuous time": system.demand.continuous,
        "a share of waiting customers": 0 < customers.wait_share < 1,
        "whole-order customers": customers.whole_orders,
        "supplier outages": bool(system.supplier.outages),
    }
    for feature, used in only_in_simpy.items():
        if used:
            raise CannotCompile(f"only SimPy models {feature}")


def _first_complaint(error: Exception) -> str:
    """The line of numba's long message that names the cause."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    causes = [line for line in lines if not line.startswith("Failed in nopython mode")]
    return (
        re.sub(r" of type (Parameters|Levels|State).*", "", causes[0])[:200]
        if causes
        else type(error).__name__
    )
