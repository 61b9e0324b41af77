"""A sales history: demand per SKU and period."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invsim.errors import InputError, suggestion
from invsim.model.periods import labels_after


@dataclass(frozen=True)
class Change:
    """Something that a reader dropped, changed or assumed, and how often.

    `what` reads on from the count ("total rows dropped"); `detail` gives the first case or the
    option that overrules it.
    """

    count: int
    what: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.count:,} {self.what}"


@dataclass(frozen=True, eq=False)
class SalesHistory:
    """Units demanded per SKU and period, as `invsim.read_sales` understood them.

    Attributes
    ----------
    quantities
        A row per SKU (a text index named ``sku``) and a column per period, oldest first and
        without gaps, labelled by date or number. Whole units as floats; NaN where demand is
        unknown.
    period
        ``"day"``, ``"week"``, ``"month"``, or None where periods have another or no known length.
    items
        Settings per SKU that the file held beside its sales, such as ``lead_time``.
    understood
        How the file was read: its name, format, layout and the columns used.
    changes
        All that was dropped, changed or assumed, with counts.
    drivers
        What moves demand, by name: ``"price"`` and ``"promotion"``. Each has the rows of
        `quantities`, and a column for each of its periods and then for any later ones known
        ahead. NaN is unknown.
    groups
        Each SKU's group, such as its product family, or None.

    Examples
    --------
    >>> history = SalesHistory(pd.DataFrame([[3, np.nan, 5]], index=["tea"]))
    >>> history.demand("tea").tolist()
    [3, 5]
    >>> history.describe()
    '1 SKU x 3 periods (0 to 2).'
    >>> history.to_frame().columns.tolist()
    ['sku', 'period', 'quantity']
    """

    quantities: pd.DataFrame
    period: str | None = None
    items: pd.DataFrame = field(default_factory=pd.DataFrame)
    understood: dict[str, str] = field(default_factory=dict)
    changes: tuple[Change, ...] = ()
    drivers: Mapping[str, pd.DataFrame] = field(default_factory=dict, kw_only=True)
    groups: pd.Series | None = field(default=None, kw_only=True)
    # The quantities that the file's first periods give on their own; see `first_periods`.
    _reread: Callable[[int | None], pd.DataFrame] | None = field(
        default=None, repr=False, kw_only=True
    )
    # The reading files that came with the sales, which hold for its stock and drivers too.
    _readings: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    # The size of a unit, in which its stock and open orders are counted too.
    _unit_size: float | None = field(default=None, repr=False, kw_only=True)

    def __repr__(self) -> str:
        return f"SalesHistory. {self.describe()}\n{self.quantities!r}"

    def demand(self, sku: str) -> NDArray[np.int64]:
        """One SKU's units per period, oldest first, without the unknown periods."""
        if sku not in self.quantities.index:
            known = self.quantities.index.astype(str)
            hint = suggestion(str(sku), known) if len(known) <= 20 else "Codes are text."
            raise InputError(f"The history has no SKU {sku!r}. {hint}")
        row = np.asarray(self.quantities.loc[sku], dtype=float)
        return np.asarray(row[~np.isnan(row)], dtype=np.int64)

    def to_frame(self) -> pd.DataFrame:
        """The history as ``sku, period, quantity``; an unknown quantity is missing."""
        skus, periods = self.quantities.shape
        return pd.DataFrame(
            {
                "sku": self.quantities.index.repeat(periods),
                "period": np.tile(self.quantities.columns, skus),
                "quantity": pd.array(self.quantities.to_numpy(float).ravel(), dtype="Int64"),
            }
        )

    def describe(self) -> str:
        """One line on what was read, and on all that was dropped, changed or assumed."""
        skus, periods = self.quantities.shape
        size = f"{_counted(skus, 'SKU')} x {_counted(periods, self.period or 'period')}"
        if periods:
            first, last = (str(self.quantities.columns[end]) for end in (0, -1))
            size += f" ({first} to {last})".replace(" 00:00:00", "")
        if "file" in self.understood:
            size = f"Read {self.understood['file']}: {size}"
        if "system" in self.understood:
            size += f" from {self.understood['system']}"
        if "quantity" in self.understood:
            size += f", demand from {self.understood['quantity']}"
        return "; ".join([size, *map(str, self.changes)]) + "."


# The readers' own fields must be arguments, for `replace` to keep them, but they are not for users.
SalesHistory.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [each for name, each in inspect.signature(SalesHistory).parameters.items() if name[0] != "_"]
)


def first_periods(history: SalesHistory, count: int) -> SalesHistory:
    """The history as it was known after `count` periods. Every SKU keeps its row.

    A reader judges launches, delistings and cancellations from the whole file. Here they are
    judged again from these periods alone, so that later sales cannot move an earlier plan.
    The drivers stay whole, since they are known ahead.
    """
    past = history.quantities.iloc[:, :count]
    if history._reread is not None and 0 < count < history.quantities.shape[1]:
        whole = history._reread(None)
        if past.columns[-1] in whole.columns:
            known = history._reread(whole.columns.get_loc(past.columns[-1]) + 1)
            # Cells that the user has changed since reading stay as they are.
            untouched = past.fillna(-1) == whole.fillna(-1).reindex_like(past)
            past = past.mask(untouched, known.reindex_like(past))
    return replace(history, quantities=past)


def only_skus(history: SalesHistory, skus: list[str]) -> SalesHistory:
    """The history of some SKUs, with their drivers and groups."""
    return replace(
        history,
        quantities=history.quantities.loc[skus],
        drivers={name: frame.reindex(skus) for name, frame in history.drivers.items()},
        groups=None if history.groups is None else history.groups.reindex(skus),
    )


def periods_after(history: SalesHistory, count: int) -> pd.Index:
    """The labels of the `count` periods that follow a history: dates or numbers, as its own.

    Examples
    --------
    >>> periods_after(SalesHistory(pd.DataFrame([[3, 5]], columns=[7, 8])), 2).tolist()
    [9, 10]
    """
    return labels_after(history.quantities.columns, history.period, count)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
