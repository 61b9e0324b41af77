"""What must hold between the locations of a network, in the log of one replication."""

from collections.abc import Callable, Mapping

import pandas as pd

from invsim.model.events import units_of

Suppliers = Mapping[str, str | None]
"""The supplier of each location."""


def _unpaired(rows: pd.DataFrame, first: pd.Series, second: pd.Series, at: pd.Series) -> pd.Series:
    """The rows where a `first` and a `second` do not follow each other, alike in all but kind."""
    facts = rows[["time", "quantity"]].assign(at=at)
    alike = (facts == facts.shift()).all(axis=1)
    expected = first.shift(fill_value=False)
    return (expected != second) | (second & ~alike)


def _supplier_if(rows: pd.DataFrame, event: str, suppliers: Suppliers) -> pd.Series:
    """Each row's location or, for this event, that location's supplier."""
    location = rows["location"].astype(object)
    return location.where(rows["event"] != event, location.map(suppliers))


def orders_reach_the_supplier(rows: pd.DataFrame, suppliers: Suppliers) -> pd.Series:
    """In a network, an order on another location is at once a request there."""
    at = _supplier_if(rows, "order", suppliers)
    return _unpaired(rows, (rows["event"] == "order") & at.notna(), rows["event"] == "request", at)


def units_are_conserved_across_locations(rows: pd.DataFrame, suppliers: Suppliers) -> pd.Series:
    """What a location ships is sent to one that it supplies, and no more arrives than was sent."""
    at, location = _supplier_if(rows, "notice", suppliers), rows["location"].astype(object)
    unpaired = _unpaired(rows, rows["event"] == "shipment", rows["event"] == "notice", at)
    orders = [location, rows["order_id"]]
    unsent = (units_of(rows, "order") - units_of(rows, "notice")).groupby(orders).cumsum()
    on_the_way = (units_of(rows, "notice") - units_of(rows, "delivery")).groupby(orders).cumsum()
    inside = location.map(suppliers).notna() & (rows["order_id"] > 0)
    return unpaired | (inside & ((unsent < 0) | (on_the_way < 0)))


def stock_is_not_held_back(rows: pd.DataFrame, suppliers: Suppliers) -> pd.Series:
    """When an instant is over, a location that has stock owes none to other locations."""
    location = rows["location"].astype(object)
    owed = (units_of(rows, "request") - units_of(rows, "shipment")).groupby(location).cumsum()
    last = ~rows.duplicated(["location", "time"], keep="last")
    return last & (owed > 0) & (rows["on_hand"] > 0)


NETWORK_CHECKS: tuple[Callable[[pd.DataFrame, Suppliers], pd.Series], ...] = (
    orders_reach_the_supplier,
    units_are_conserved_across_locations,
    stock_is_not_held_back,
)
