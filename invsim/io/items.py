"""Reading settings per SKU."""

import pandas as pd

from invsim.io.text import FilePath


def read_items(source: FilePath | pd.DataFrame) -> pd.DataFrame:
    """Read a table with a row per SKU."""
    if not isinstance(source, pd.DataFrame):
        source = pd.read_csv(source, dtype={"sku": str, "lead_time": str})
    return source.set_index("sku")
