"""Today's orders as plain purchase lines."""

import pandas as pd

from invsim.io.handback.tables import require_columns, save, warn_of
from invsim.io.opening.text import FilePath


def write_purchase_lines(orders: pd.DataFrame, path: FilePath) -> None:
    """Save a line for each SKU that `analytics.order` orders, as CSV or xlsx.

    The columns are ``sku``, ``quantity`` (units), and ``arrival`` and ``order_value`` where the
    orders have them. It warns of SKUs without an answer, and of doubtful ones.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> orders = pd.DataFrame({"sku": ["tea", "ink"], "quantity": [24, 0]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_purchase_lines(orders, f"{folder}/buy.csv")
    ...     pathlib.Path(folder, "buy.csv").read_text().split()
    ['sku,quantity', 'tea,24']
    """
    require_columns(orders, ["sku", "quantity"], "analytics.order")
    unknown = orders["quantity"].isna()
    warn_of(orders["sku"][unknown], "have no answer, so no purchase line. See their notes")
    lines = orders[orders["quantity"].fillna(0) > 0]
    if "status" in lines:
        warn_of(lines["sku"][lines["status"] != "ok"], "are ordered with a doubt. See their notes")
    save(lines.filter(["sku", "quantity", "arrival", "order_value"]), lines["sku"], path)
