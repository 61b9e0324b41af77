"""How results show themselves in a terminal and in a notebook."""

from abc import ABC, abstractmethod

import pandas as pd


class Tabular(ABC):
    """A result that prints as its summary table."""

    @abstractmethod
    def summary(self) -> pd.DataFrame: ...

    def __repr__(self) -> str:
        table = self.summary().to_string(
            line_width=80, max_rows=60, max_colwidth=50, float_format=lambda x: f"{x:.6g}"
        )
        return f"{type(self).__name__}\n{table}"

    def _repr_html_(self) -> str:
        return str(self.summary().to_html(max_rows=60, float_format=lambda x: f"{x:.6g}"))


def cell_text(value: object) -> str:
    """A value as a person would write it in a table; a missing one is a dash."""
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return "-"
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if not isinstance(value, float):
        return str(value)
    size = abs(value)
    if 0 < size < 5e-5:
        return f"{value:.1e}"
    return f"{value:,.{0 if size >= 10_000 or size == 0 else 2 if size > 1 else 4}f}"
