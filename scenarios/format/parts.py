"""How a scenario file describes a system, and how that becomes one."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from invsim.errors import InputError
from invsim.model import correlated, distributions, patterns
from invsim.model.costs import Costs
from invsim.model.shelf_life import Issue, ShelfLife
from invsim.model.snapshot import Lot, OpenOrder, Snapshot
from invsim.model.supply import OrderRule, RandomLeadTime, RandomOutages, Supplier
from invsim.model.system import Customers, System
from invsim.policies.contract import Policy
from invsim.policies.registry import build_policy, get_policy

from .named import Named, OwnDemandPart, ProcessPart, own_if_named

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]
Table = dict[str, object]
"""A table of the file, before it is validated."""


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


def either(plain: object, table: object) -> object:
    """A value or a table. Told apart first, so that an error speaks only of the one meant."""
    choose = Discriminator(lambda v: "<table>" if isinstance(v, dict | Part) else "<value>")
    return Annotated[Annotated[plain, Tag("<value>")] | Annotated[table, Tag("<table>")], choose]


class PoissonPart(Part):
    kind: Literal["poisson"]
    mean: Number

    def build(self) -> distributions.Poisson:
        return distributions.Poisson(self.mean)


class NegativeBinomialPart(Part):
    kind: Literal["negative_binomial"]
    r: Number
    theta: Number

    def build(self) -> distributions.NegativeBinomial:
        return distributions.NegativeBinomial(self.r, self.theta)


class DiscretePart(Part):
    """Probabilities of `values`, or of 0, 1, 2, ..."""

    kind: Literal["discrete"]
    pmf: list[Number]
    values: list[Whole] | None = None

    def build(self) -> distributions.Discrete:
        values = range(len(self.pmf)) if self.values is None else self.values
        if not len(self.pmf) == len(values) == len(set(values)):
            raise InputError("values must list one different number for each entry of pmf.")
        return distributions.Discrete(dict(zip(values, self.pmf, strict=True)))


class ContinuousPart(Part):
    """A length of time: exponential (mean), uniform (low, high), gamma or lognormal (mean, sd)."""

    kind: Literal["exponential", "uniform", "gamma", "lognormal"]
    mean: Annotated[Number, Field(gt=0)] | None = None
    sd: Annotated[Number, Field(gt=0)] | None = None
    low: Number | None = None
    high: Number | None = None

    def build(self) -> object:
        import numpy as np
        from scipy import stats

        needed = {"exponential": ["mean"], "uniform": ["low", "high"]}.get(
            self.kind, ["mean", "sd"]
        )
        given = self.model_dump(exclude={"kind"}, exclude_none=True)
        if set(given) != set(needed):
            raise InputError(f"The kind {self.kind} takes exactly {' and '.join(needed)}.")
        if self.kind == "uniform":
            if given["low"] >= given["high"]:
                raise InputError("A uniform distribution needs low below high.")
            return stats.uniform(given["low"], given["high"] - given["low"])
        spread = (given.get("sd", self.mean) / given["mean"]) ** 2
        if self.kind == "lognormal":
            return stats.lognorm(np.sqrt(np.log1p(spread)), scale=self.mean / np.sqrt(1 + spread))
        return stats.gamma(1 / spread, scale=self.mean * spread)


Counts = PoissonPart | NegativeBinomialPart | DiscretePart
CountsPart = Annotated[Counts, Field(discriminator="kind")]
DurationPart = Annotated[Counts | ContinuousPart, Field(discriminator="kind")]


class ZeroInflatedPart(Part):
    kind: Literal["zero_inflated"]
    distribution: CountsPart
    extra_zeros: Number

    def build(self) -> distributions.ZeroInflated:
        return distributions.ZeroInflated(self.distribution.build(), self.extra_zeros)


PerPeriodPart = Annotated[Counts | ZeroInflatedPart, Field(discriminator="kind")]


class AutoregressivePart(Part):
    kind: Literal["autoregressive"]
    distribution: PerPeriodPart
    correlation: Number

    def build(self) -> correlated.Autoregressive:
        return correlated.Autoregressive(self.distribution.build(), self.correlation)


class MarkovModulatedPart(Part):
    kind: Literal["markov_modulated"]
    distributions: list[PerPeriodPart]
    transitions: list[list[Number]]

    def build(self) -> correlated.MarkovModulated:
        return correlated.MarkovModulated(built(self.distributions), self.transitions)


class ReplayPart(Part):
    """`quantities`, or one `sku` of the sales `file`, whose path is relative to the scenario."""

    kind: Literal["replay"]
    quantities: list[Whole] = []
    file: str | None = None
    sku: str | None = None

    def build(self) -> patterns.Replay:
        # Files are read on loading, before variants and the grid are merged in.
        if self.file is not None or self.sku is not None:
            raise InputError(
                "A file or sku cannot be changed by itself. Give the whole table, as in "
                '{ kind = "replay", file = "sales.csv", sku = "A" }.'
            )
        return patterns.Replay(self.quantities)


class TransactionsPart(Part):
    kind: Literal["transactions"]
    times: list[Number]
    quantities: list[Whole]

    def build(self) -> patterns.Transactions:
        return patterns.Transactions(self.times, self.quantities)


class ArrivalsPart(Part):
    kind: Literal["arrivals"]
    interarrival: either(Number, DurationPart)  # type: ignore[valid-type]
    size: either(Whole, CountsPart) = 1  # type: ignore[valid-type]

    def build(self) -> patterns.Arrivals:
        return patterns.Arrivals(built(self.interarrival), built(self.size))


class PhasePart(Part):
    periods: Whole
    demand: Annotated[Counts | ZeroInflatedPart | ArrivalsPart, Field(discriminator="kind")]


class PhasesPart(Part):
    kind: Literal["phases"]
    phases: list[PhasePart]
    repeat: bool = False

    def build(self) -> patterns.Phases:
        return patterns.Phases([(p.periods, p.demand.build()) for p in self.phases], self.repeat)


class LeadTimePart(Part):
    distribution: DurationPart
    overtaking: bool = False

    def build(self) -> RandomLeadTime:
        return RandomLeadTime(self.distribution.build(), self.overtaking)


class CustomersPart(Part):
    wait_share: Number = 0
    whole_orders: bool = False

    def build(self) -> Customers:
        return Customers(self.wait_share, self.whole_orders)


class CostsPart(Part):
    holding: Number = 0
    shortage: Number = 0
    order: Number = 0
    unit: Number = 0
    backlog: Number | None = None
    waste: Number | None = None

    def build(self) -> Costs:
        return Costs(**self.model_dump(exclude_none=True))


class ShelfLifePart(Part):
    periods: Number
    issue: Issue = "fifo"

    def build(self) -> ShelfLife:
        return ShelfLife(self.periods, self.issue)


class OutagesPart(Part):
    mean_up: Number
    mean_down: Number

    def build(self) -> RandomOutages:
        return RandomOutages(self.mean_up, self.mean_down)


class SupplierPart(Part):
    min_order: Whole = 1
    pack_size: Whole = 1
    outages: either(list[tuple[Number, Number]], OutagesPart) = []  # type: ignore[valid-type]
    order_rule: OrderRule | None = None  # None is not saved, so older run folders still match

    def build(self) -> Supplier:
        rule = self.order_rule or "round_up"
        return Supplier(self.min_order, self.pack_size, built(self.outages), rule)


class OpenOrderPart(Part):
    quantity: Whole
    due: Number


class LotPart(Part):
    quantity: Whole
    delivered_at: Number


class SnapshotPart(Part):
    on_hand: Whole
    backlog: Whole = 0
    open_orders: list[OpenOrderPart] = Field(default_factory=list)
    lots: list[LotPart] = Field(default_factory=list)

    def build(self) -> Snapshot:
        orders = [OpenOrder(order.quantity, order.due) for order in self.open_orders]
        lots = [Lot(lot.quantity, lot.delivered_at) for lot in self.lots]
        return Snapshot(self.on_hand, self.backlog, orders, lots=lots)


class PolicyPart(Named):
    def build(self) -> Policy:
        return build_policy(get_policy(self.name), self.parameters())


class SystemPart(Part):
    demand: Annotated[
        Counts
        | ZeroInflatedPart
        | ReplayPart
        | TransactionsPart
        | ArrivalsPart
        | PhasesPart
        | AutoregressivePart
        | MarkovModulatedPart
        | OwnDemandPart,
        Field(discriminator="kind"),
        BeforeValidator(own_if_named),
    ]
    policy: PolicyPart
    lead_time: either(Number, LeadTimePart)  # type: ignore[valid-type]
    review_period: Number | None = None
    initial_stock: either(Whole | None, SnapshotPart) = None  # type: ignore[valid-type]
    shortage: either(Literal["lost", "backorder"], CustomersPart) = "lost"  # type: ignore[valid-type]
    costs: CostsPart = CostsPart()
    supplier: SupplierPart = SupplierPart()
    hide_lost_demand: bool = False
    shelf_life: either(Number | None, ShelfLifePart) = None  # type: ignore[valid-type]
    processes: list[ProcessPart] = Field(default_factory=list)

    def build(self) -> System:
        fields = {}
        for name, part in self:
            try:
                fields[name] = built(part)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return System(**fields)


def built(part: object) -> Any:
    """What a part describes, or a plain value as it is. The model checks its type."""
    if isinstance(part, list):
        return [built(each) for each in part]
    return part.build() if hasattr(part, "build") else part
