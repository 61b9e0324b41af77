"""A plan as the reordering rules that a stock system imports."""

import hashlib

import pandas as pd

from invsim.errors import InputError, warn
from invsim.io.handback.tables import require_columns, save, warn_of
from invsim.io.handback.targets import Target, target_named
from invsim.io.opening.text import FilePath
from invsim.model.supply import Supplier, rounded

_LEVELS = ["reorder_point", "order_up_to"]
_UNLESS_STATED = {
    "pack_size": 1,
    "min_order": 1,
    "review_period": 1,
    "order_rule": "round_up",
    "period": "day",
    "status": "ok",
}


def write_rules(
    plan: pd.DataFrame, path: FilePath, *, system: str, location: str | None = None
) -> None:
    """Save a plan as the CSV or xlsx file that a stock system imports.

    The levels are written so that the system orders as the plan was simulated, in the units of
    the sales history. A plan for another ``order_rule`` than the system's is refused, and a
    warning names whatever the file cannot express.

    Parameters
    ----------
    plan
        A table from `analytics.plan`.
    system
        ``odoo17`` (14 to 17) or ``odoo19``; ``odoo18``, for a plan with the `Supplier` rule
        ``round_down``; or ``erpnext``, for one with ``fixed_quantity``.
    location
        Odoo's location, by default ``WH/Stock``, or ERPNext's warehouse.

    Examples
    --------
    >>> import tempfile
    >>> plan = pd.DataFrame({"sku": ["tea"], "reorder_point": [3], "order_up_to": [9]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_rules(plan, f"{folder}/rules.csv", system="odoo17")
    ...     pd.read_csv(f"{folder}/rules.csv")["product_min_qty"].tolist()
    [4]
    """
    target = target_named(system)
    location = location_in(target, location)
    rows = _planned(plan)
    _require_rule(rows, target, system)
    suppliers = [
        Supplier(row.min_order, row.pack_size, order_rule=target.order_rule)
        for row in rows.itertuples()
    ]
    gaps = (rows["order_up_to"] - rows["reorder_point"]).tolist()
    values = rows.assign(
        # The same key each time, so that a later import updates the rule.
        key=[_key(sku, location) for sku in rows["sku"]],
        location=location,
        level=rows["reorder_point"] + target.only_below,
        quantity=list(map(rounded, suppliers, gaps)),
    )
    _warn_of_limits(values, target)
    columns = {header: values[name] for header, name in target.columns.items()}
    save(pd.DataFrame(columns).assign(**target.constants), rows["sku"], path)


def location_in(target: Target, given: str | None) -> str:
    location = given or target.location
    if not isinstance(location, str):
        raise InputError(
            f"{target.title} needs the warehouse's full name: location='Stores - AB', or "
            "--location 'Stores - AB'."
        )
    return location


def _key(sku: str, location: str) -> str:
    return "invsim_" + hashlib.sha256(f"{location}\n{sku}".encode()).hexdigest()[:16]


def _planned(plan: pd.DataFrame) -> pd.DataFrame:
    """The rows that have levels, with every setting filled in."""
    require_columns(plan, ["sku", *_LEVELS], "analytics.plan")
    rows = plan.reindex(columns=["sku", *_LEVELS, *_UNLESS_STATED]).reset_index(drop=True)
    rows["sku"] = rows["sku"].astype(str)
    for sku in rows["sku"][rows["sku"].duplicated()][:1]:
        raise InputError(
            f"SKU {sku!r} has several rows, and a system holds one rule. Give a plan, or one "
            "step of a schedule."
        )
    blank = rows[_LEVELS].isna().any(axis=1)
    if blank.all():
        raise InputError("No SKU has levels, so there are no rules to write. See the plan's notes.")
    warn_of(rows["sku"][blank], "are not planned, so the system keeps any rule it has for them")
    rows = rows[~blank].copy()
    for name, default in _UNLESS_STATED.items():
        rows[name] = rows[name].astype(object).where(rows[name].notna(), default)
    units = [*_LEVELS, "pack_size", "min_order", "review_period"]
    numbers = rows[units].apply(pd.to_numeric, errors="coerce").astype(float)
    sound = (numbers % 1 == 0).all(axis=1) & (numbers["reorder_point"] < numbers["order_up_to"])
    for sku in rows["sku"][~sound][:1]:
        raise InputError(
            f"SKU {sku!r} needs whole numbers, and a reorder_point below its order_up_to."
        )
    return rows.assign(**numbers.astype("int64"))


def _require_rule(rows: pd.DataFrame, target: Target, system: str) -> None:
    # Without packs, the ways to round are all the same.
    fixed = (rows["order_rule"] == "fixed_quantity") | (target.order_rule == "fixed_quantity")
    differs = (rows["order_rule"] != target.order_rule) & (fixed | (rows["pack_size"] > 1))
    for row in rows[differs][:1].itertuples():
        raise InputError(
            f"{target.title} orders by the rule {target.order_rule}, but SKU {row.sku!r} was "
            f"planned for {row.order_rule}, so its promise would not hold. Plan again with "
            f"Supplier(order_rule={target.order_rule!r}) or --system {system}, and with no other "
            "order_rule in the items table."
        )


def _warn_of_limits(rows: pd.DataFrame, target: Target) -> None:
    """Name what the plan counts on and the file does not say."""
    skus, held, title = rows["sku"], set(target.columns.values()), target.title
    warn_of(skus[rows["status"] != "ok"], "have a rule although their status is not ok")
    if "pack_size" not in held:
        # A quantity in whole packs is enough, until the stock can be further below the level.
        unpacked = rows["level"] > rows["quantity"] if "quantity" in held else True
        warn_of(
            skus[(rows["pack_size"] > 1) & unpacked],
            f"come in packs, which the file for {title} cannot state. {target.for_packs}",
        )
    if "quantity" not in held:
        gaps = rows["order_up_to"] - rows["reorder_point"]
        smallest = [
            rounded(Supplier(1, pack, order_rule=target.order_rule), gap) or pack
            for pack, gap in zip(rows["pack_size"].tolist(), gaps.tolist(), strict=True)
        ]
        warn_of(
            skus[rows["min_order"] > smallest],
            f"have a minimum order, which a rule in {title} cannot state. The plan counts on the "
            "buyer to raise smaller orders",
        )
    for row in rows[(rows["review_period"] > 1) | (rows["period"] != "day")][:1].itertuples():
        warn(
            f"The plan is for a review every {row.review_period} {row.period}(s), but {title} "
            "looks every day. It will order sooner, so stock and service will differ from the "
            "plan's. Plan by day, with no review period, for the same figures."
        )
