"""The reordering rules of known systems, as item settings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from invsim.io.table import Table

SETTING_OF_ROLE = {"order_below": "reorder_point", "order_fixed": "order_quantity"}


def with_codes_from_above(table: Table) -> Table:
    columns = list(table.columns)
    for codes in table.having("sku")[:1]:
        source = np.maximum.accumulate(np.arange(len(table.rows)) * codes.filled())
        columns[columns.index(codes)] = codes.take(source)
    return replace(table, columns=columns)


def in_our_terms(table: Table, items: pd.DataFrame) -> None:
    """Turn a known system's rules into (s, S), where an order goes out at or below s."""
    if table.having("order_below"):
        items["order_up_to"] = np.fmax(items["order_up_to"], items["reorder_point"])
        items["reorder_point"] -= 1
        table.note(
            1,
            "column of minimums read as reorder points one lower",
            "Odoo orders only below its minimum",
        )
        table.note(
            items["order_up_to"].eq(0).sum(),
            "rule(s) of 0 and 0 read as holding no stock",
            "Odoo buys for each sale, so none is served at once",
        )
        packs = items["pack_size"].gt(1).sum() if "pack_size" in items else 0
        table.note(
            packs, "pack size(s) taken to round up", "Odoo 18 rounds down: give --system odoo18"
        )
    if table.having("order_fixed"):
        items["order_up_to"] = items["reorder_point"] + items["order_quantity"]
        items["reorder_point"] = items["reorder_point"].where(items["order_up_to"].notna())
        items["order_rule"] = pd.Series("fixed_quantity", items.index).where(
            items.pop("order_quantity").notna()
        )
