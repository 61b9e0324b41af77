"""A sales history: demand per SKU and period."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class SalesHistory:
    """Units demanded per SKU and period, as `invsim.read_sales` understood them.

    Attributes
    ----------
    quantities
        A row per SKU (a text index named ``sku``) and a column per period, oldest first and
        without gaps. Whole units as floats; NaN where demand is unknown.
    period
        ``"day"``, ``"week"``, ``"month"``, or None where periods are only numbered.
    items
        Settings per SKU that the file held beside its sales, such as ``lead_time``.

    Examples
    --------
    >>> history = SalesHistory(pd.DataFrame([[3, np.nan, 5]], index=["tea"]))
    >>> history.demand("tea").tolist()
    [3, 5]
    """

    quantities: pd.DataFrame
    period: str | None = None
    items: pd.DataFrame = field(default_factory=pd.DataFrame)

    def demand(self, sku: str) -> NDArray[np.int64]:
        """One SKU's units per period, oldest first, without the unknown periods."""
        row = np.asarray(self.quantities.loc[sku], dtype=float)
        return row[~np.isnan(row)].astype(np.int64)
