"""One self-contained HTML page: finding, pictures, tables, method and input."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import jinja2
import pandas as pd

from invsim import __version__
from invsim.model.display import cell_text
from invsim.report.style import SIZE, words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_ROWS = 20_000
Picture = Callable[["Axes"], object]
"""Draws on the axes that it is given."""

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("invsim.report"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(
    title: str,
    findings: Sequence[str],
    pictures: Sequence[Picture],
    tables: dict[str, pd.DataFrame],
    method: Sequence[str],
    source: str,
    outlook: Sequence[str] = (),
    stories: Mapping[str, object] | None = None,
) -> str:
    """`outlook` follows the pictures, and `stories` is the data that story.js draws."""
    return _TEMPLATES.get_template("page.html").render(
        title=title,
        findings=findings,
        pictures=[_picture(draw) for draw in pictures],
        tables=[_table(heading, frame) for heading, frame in tables.items() if len(frame)],
        method=method,
        source=source,
        outlook=outlook,
        stories=stories,
        version=__version__,
    )


def _picture(draw: Picture) -> dict[str, str]:
    import matplotlib  # slow to import, and most commands draw nothing
    from matplotlib.figure import Figure

    figure, svg = Figure(figsize=SIZE, layout="constrained"), io.BytesIO()
    ax = figure.add_subplot()
    draw(ax)
    # The browser sets the text, so it has glyphs for any SKU that matplotlib's font lacks.
    with (
        matplotlib.rc_context({"svg.hashsalt": "invsim", "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    against = f"{ax.get_ylabel()} against " if ax.get_ylabel() else ""
    return {
        "data": base64.b64encode(svg.getvalue()).decode(),
        "description": f"{ax.get_title('left')}: {against}{ax.get_xlabel()}",
    }


def _table(heading: str, frame: pd.DataFrame) -> dict[str, object]:
    shown = frame.head(MAX_ROWS).dropna(axis=1, how="all")
    shown = shown.loc[:, [not shown[name].astype(str).eq("").all() for name in shown]]
    return {
        "heading": heading,
        "columns": [(words(str(n)), _kind(shown[n])) for n in shown],
        "rows": [[cell_text(value) for value in row] for row in shown.itertuples(index=False)],
        "left_out": len(frame) - len(shown),
    }


def _kind(column: pd.Series) -> str:
    if pd.api.types.is_numeric_dtype(column):
        return "number"
    return "prose" if column.astype(str).str.len().max() > 40 else "text"
