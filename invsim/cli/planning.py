"""The planning options, declared once for the commands that plan."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypedDict

from typer import Option

from invsim.cli import options
from invsim.errors import InputError
from invsim.io.handback.targets import target_named
from invsim.model.costs import Costs
from invsim.model.supply import Supplier, rule_named


class SizingKeywords(TypedDict):
    order_up_to: int | None
    order_quantity: int | None
    order_cover: float | None
    costs: Costs


class OrderingKeywords(TypedDict):
    supplier: Supplier
    review_period: int | None
    shelf_life: str | None


@dataclass(frozen=True)
class Sizing:
    """Costs, and the size of orders."""

    order_up_to: Annotated[int | None, Option(help="Fix S, in units.")] = None
    order_quantity: Annotated[int | None, Option(help="Fix S - s, in units.")] = None
    order_cover: Annotated[
        float | None, Option(help="S - s in periods of mean demand.", show_default="4")
    ] = None
    holding_cost: options.HoldingCost = 0
    order_cost: options.OrderCost = 0
    shortage_cost: Annotated[
        float, Option(help="Per unit lost. With --holding-cost it asks for the least cost.")
    ] = 0
    waste_cost: Annotated[
        float, Option(help="Per unit scrapped after its --shelf-life, its price included.")
    ] = 0

    def keywords(self, items: Path | None) -> SizingKeywords:
        if self.order_cost and not (self.holding_cost or self.waste_cost or items):
            raise InputError("--order-cost needs --holding-cost beside it.")
        return SizingKeywords(
            order_up_to=self.order_up_to,
            order_quantity=self.order_quantity,
            order_cover=self.order_cover,
            costs=Costs(
                holding=self.holding_cost,
                shortage=self.shortage_cost,
                order=self.order_cost,
                waste=self.waste_cost,
            ),
        )


@dataclass(frozen=True)
class Ordering:
    """When orders are placed, and on which terms."""

    pack_size: Annotated[int, Option(help="Orders are in whole packs of this many units.")] = 1
    min_order: Annotated[int, Option(help="Smaller orders are raised to this many units.")] = 1
    review_period: Annotated[
        int | None, Option(help="Periods between reviews.", show_default="1")
    ] = None
    system: Annotated[
        str | None,
        Option(help="Order as this stock system does: odoo17, odoo18, odoo19 or erpnext."),
    ] = None
    order_rule: Annotated[
        str | None,
        Option(
            help="For other systems: round_up, round_down, round_nearest or fixed_quantity.",
            show_default="round_up",
        ),
    ] = None
    shelf_life: Annotated[
        str | None,
        Option(help='How long a delivery keeps: 3, 10d, or "10d lifo" for freshest first.'),
    ] = None

    def keywords(self) -> OrderingKeywords:
        usual = target_named(self.system).order_rule if self.system else "round_up"
        rule = rule_named(self.order_rule or usual)
        if self.system and rule != usual:
            raise InputError(f"--system {self.system} orders by {usual}. Leave --order-rule out.")
        supplier = Supplier(self.min_order, self.pack_size, order_rule=rule)
        return OrderingKeywords(
            supplier=supplier, review_period=self.review_period, shelf_life=self.shelf_life
        )


class AheadKeywords(TypedDict):
    future: Path | None
    forecaster: str | None


@dataclass(frozen=True)
class Ahead:
    """What is known of the periods to come."""

    future: Annotated[
        Path | None, Option(help="A table of sku, date, and the price or promotion to come.")
    ] = None
    forecaster: Annotated[
        str | None, Option(help="A built-in forecaster's name, or a file of your own forecasts.")
    ] = None

    def keywords(self) -> AheadKeywords:
        return AheadKeywords(future=self.future, forecaster=self.forecaster)
