"""Run policies side by side in the compiled loop, a block of demand at a time."""

import functools
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from invsim.engines.compiled.parameters import LARGEST_INPUT
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.samples import Sampler, Setting, Stretch
from invsim.engines.compiled.translate import Rule, translate
from invsim.engines.orders import obeying
from invsim.engines.streams import Run, Source, demand_windows
from invsim.errors import MAX_UNITS
from invsim.model.demand import BLOCK, Floats, Units
from invsim.model.features import Feature, features_of, unsupported
from invsim.model.measures import TOTALS
from invsim.model.supply import RandomLeadTime, pack_slack
from invsim.model.system import System, mean_lead_time, starting_stock
from invsim.policies.contract import RECENT, Policy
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

WIDE = 32
"""Lanes per group when several policies run together."""

_LONGEST_GAP = 16_384
"""Most reviews between checked states, on average. A check takes as long as some 400 reviews."""

_MOST_AGES, _MOST_LOTS = 5_000, 20_000_000
"""The longest shelf life whose ages are listed at each review, and the lots in all lanes."""

_compiling = threading.Lock()


class PolicyFailed(Exception):
    """A policy raised or gave no valid order, by the time `until`. SimPy can say where."""

    def __init__(self, run: Run, until: int) -> None:
        self.run = run._replace(periods=until, warmup=0)


def check_features(system: System) -> None:
    for feature in unsupported(system, SUPPORTED):
        raise CannotCompile(f"only SimPy models {feature.value}")


class Lanes:
    """Policies of one class in one system, ready to run on common demand."""

    def __init__(self, system: System, policies: Sequence[Policy], wide: bool = False) -> None:
        check_features(system)
        policies = [obeying(policy, system.supplier) for policy in policies]
        self.system, self.policies = system, policies
        self.rule, self.columns = translate(policies)
        self.width = WIDE if wide and self.rule.vectorises else 1
        self.groups = -(-len(policies) // self.width)
        lead_time = system.lead_time
        self.random = lead_time.distribution if isinstance(lead_time, RandomLeadTime) else None
        lead_times = self.random.table[0] if self.random else [mean_lead_time(system)]
        self.shortest, self.longest = int(lead_times[0]), int(lead_times[-1])
        self.ring = 1 << self.longest.bit_length()
        self.review_period = int(system.review_period or 1)

    def totals(self, runs: Sequence[Run], samples: int) -> Floats:
        """Policies x replications x `total_names`, with about `samples` states checked."""
        from invsim.engines.compiled import kernel  # numba takes half a second to import

        used, life = features_of(self.system), self.system.shelf_life
        self.life = self._periods_of_life(runs[0])
        self.variant = kernel.Variant(
            self.width,
            backorders=Feature.BACKORDERS in used,
            in_sequence=Feature.RANDOM_LEAD_TIME in used and Feature.OVERTAKING not in used,
            zero_lead_time=self.shortest == 0,
            packs=Feature.PACKS in used,
            hides_lost=Feature.HIDDEN_DEMAND in used and Feature.BACKORDERS not in used,
            perishes=life is not None,
            freshest_first=life is not None and life.issue == "lifo",
        )
        start = self._start(kernel.lanes_layout(self.rule, self.width))
        with _compiling:
            loop = _loop(self.rule, self.variant)
        if isinstance(loop, str):
            raise CannotCompile(loop)
        reviews = self.groups * (runs[0].periods // self.review_period + 1)
        longest_gap = _LONGEST_GAP // (4 if self.width > 1 else 1)
        gap = max(1, min(reviews * len(runs) // samples, reviews * 2 // 3, longest_gap))
        constant = np.full(min(BLOCK, runs[0].periods) + 2, self.longest, np.int64)
        with detail("Periods", len(runs) * runs[0].periods) as task:
            rows = [self._replicate(loop, start, run, gap, constant, task.advance) for run in runs]
        return np.stack(rows, axis=1)

    def _periods_of_life(self, run: Run) -> int:
        """How many ages the loop tells apart; 0 for stock that keeps."""
        life = int(self.system.shelf_life.periods) if self.system.shelf_life else 0
        if not self.rule.reads.ages:
            life = min(life, run.periods + 1)
        listed = life * self.rule.reads.ages
        if listed > _MOST_AGES or life * self.groups * self.width > _MOST_LOTS:
            raise CannotCompile("the shelf life is too long to keep the stock of each age")
        return life

    def _start(self, layout: np.dtype[np.void]) -> NDArray[np.void]:
        # The last group is filled up with copies, whose results are dropped.
        members = np.arange(self.groups * self.width).reshape(-1, self.width) % len(self.policies)
        stocks = np.array([starting_stock(self.system, policy) for policy in self.policies])
        start = np.zeros(self.groups, layout)
        start["on_hand"], start["cycle_start"] = stocks[members], -1
        words = np.hstack([column.words for column in self.columns])
        start["words"] = np.moveaxis(words[members], 1, -1)
        return start

    def _replicate(
        self,
        loop: Callable[..., bool],
        start: NDArray[np.void],
        run: Run,
        gap: int,
        constant: Units,
        advance: Callable[[int], None],
    ) -> Floats:
        groups, rule, supplier = _aligned_copy(start), self.rule, self.system.supplier
        arriving = np.zeros((self.groups, self.ring, self.width), np.int64)
        ring, kept = self.ring * rule.reads.orders, RECENT * self.variant.keeps_sales(rule)
        placed = np.zeros((self.groups, 2, ring, self.width), np.int64)
        sales = np.zeros((self.groups, self.width, 2 * kept), np.int64)
        lead_time, hides = mean_lead_time(self.system), self.variant.hides_lost
        shelves = np.zeros((self.groups, self.life, self.width), np.int64)
        by_age = np.zeros(self.life * rule.reads.ages, np.int64)
        sizes = ring, kept, len(by_age)
        setting = Setting(self.policies, rule, lead_time, self.review_period, hides, *sizes)
        sampler = Sampler(setting, gap, self.groups * len(constant), run.replication)
        listed = np.zeros((2, ring), np.int64)
        sampled = sampler.counters, sampler.rows
        arrays = (groups, arriving, placed, sales, listed, shelves, by_age, sampled)
        packing = supplier.round_up(1), supplier.pack_size, pack_slack(supplier)
        terms = (self.review_period, *packing, lead_time)
        totals, demand = np.zeros((self.groups, len(TOTALS), self.width)), 0
        for stretch, units in self._stretches(run, constant):
            if rule.reads.total and stretch.demand_before + units >= LARGEST_INPUT:
                raise CannotCompile("the total demand is too large a whole number")
            if not loop(*arrays, tuple(stretch), terms):
                raise PolicyFailed(run, stretch.last)
            if self.variant.backorders and groups["backlog"].max() > 100 * MAX_UNITS:
                raise CannotCompile("the backlog is too large a whole number")
            sampler.check(stretch)
            # Emptied after each block, the 64-bit totals cannot overflow.
            totals[:, :-1] += groups["totals"]
            groups["totals"] = 0
            demand += units
            if stretch.last == run.warmup > 0:
                totals[:], groups["cycle_fill"], groups["cycle_start"], demand = 0, 0, -1, 0
                groups["wasted"] = 0
            advance(stretch.last - max(stretch.first, 1) + 1)
        totals[:, 0], totals[:, -1] = demand, groups["cycle_fill"]
        if not self.variant.backorders:
            totals[:, 2] = demand - totals[:, 1]
        if self.life:
            totals = np.concatenate((totals, groups["wasted"][:, None]), axis=1)
        return totals.transpose(0, 2, 1).reshape(-1, totals.shape[1])[: len(self.policies)]

    def _stretches(self, run: Run, lead_times: Units) -> Iterator[tuple[Stretch, int]]:
        """Each block of demand, split where the warm-up ends, and the units demanded in it."""
        rng = run.stream(Source.LEAD_TIME) if self.random else None
        chance, randoms = run.stream(Source.POLICY) if self.rule.reads.random else None, np.empty(0)
        first, total, every = 0, 0, self.review_period
        for times, window in demand_windows(self.system.demand, run):
            end = int(times[-1])
            origin = end - len(window) + 1
            for last in (run.warmup, end) if max(first, 1) <= run.warmup < end else (end,):
                reviews = last // every - (first - 1) // every
                if chance:
                    randoms = np.append(chance.random(reviews), 0)
                if self.random and rng:  # both padded, as the loop reads one ahead
                    lead_times = np.append(self.random.sample(rng, reviews), 0)
                units = int(window[max(first, 1) - origin : last - origin + 1].sum())
                yield Stretch(first, last, origin, total, window, lead_times, randoms), units
                first, total = last + 1, total + units


def _aligned_copy(start: NDArray[np.void]) -> NDArray[np.void]:
    # A vector that straddles two cache lines takes twice as long to store.
    memory = np.empty(start.nbytes + 64, np.uint8)
    aligned = memory[-memory.ctypes.data % 64 :][: start.nbytes]
    aligned[:] = start.view(np.uint8)
    return aligned.view(start.dtype)


@functools.lru_cache(256)
def _loop(
    rule: Rule, variant: tuple[int, bool, bool, bool, bool, bool, bool, bool]
) -> Callable[..., bool] | str:
    """The compiled loop, or why there is none. It depends on the arguments alone."""
    from invsim.engines.compiled import kernel

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return kernel.build(rule, kernel.Variant(*variant))
    except CannotCompile as refusal:
        return str(refusal)
    except Exception as error:  # numba raises many kinds for code that it does not support
        return f"numba cannot compile the policy: {_first_complaint(error)}"


def _first_complaint(error: Exception) -> str:
    """The line of numba's long message that names the cause."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    causes = [line for line in lines if not line.startswith("Failed in nopython mode")]
    if not causes:
        return type(error).__name__
    if call := re.search(r">>> (\w+\(.*\))", text):
        return f"{call[1]} is not known to mean the same when compiled"
    return re.sub(r" of type (Self|Seen).*", "", causes[0])[:200]
