"""Reading a sales history."""

from typing import Any

import pandas as pd

from invsim.io.text import FilePath
from invsim.model.history import SalesHistory


def read_sales(source: FilePath | pd.DataFrame, **options: Any) -> SalesHistory:
    """Read a table of ``sku``, a date or period, and ``quantity``."""
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype={"sku": str})
    frame = frame.set_axis(["sku", "period", "quantity"], axis=1)
    return SalesHistory(frame.pivot(index="sku", columns="period", values="quantity").astype(float))
