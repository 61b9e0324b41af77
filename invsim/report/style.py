"""What all plots share: colours, names, and a pair of axes to draw on."""

from typing import TYPE_CHECKING

import pandas as pd

from invsim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Okabe and Ito's palette, which colour-blind readers can tell apart. Shapes differ as well.
BLUE, ORANGE, GREEN, RED, PINK, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#555555"
SERIES = (
    (BLUE, "o"),
    (ORANGE, "s"),
    (GREEN, "^"),
    (PINK, "D"),
    (RED, "v"),
    (SKY, "P"),
    (GREY, "X"),
)
ESTIMATORS = {
    "initial": ("β0", RED, "o"),
    "sdp": ("SDP", BLUE, "s"),
    "lr": ("LR", ORANGE, "^"),
    "exact": ("exact", GREEN, "D"),
}
SIZE = (5.6, 3.9)


def axes(ax: "Axes | None", title: str, x: str, y: str) -> "Axes":
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
    ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    ax.set(xlabel=x, ylabel=y, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E5E5E5", linewidth=0.6)
    return ax


def legend(ax: "Axes", columns: int = 3) -> "Axes":
    """Below the axes, where it hides nothing."""
    key = ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.2),
        ncols=columns,
        frameon=False,
        fontsize="small",
    )
    for handle in filter(None, key.legend_handles):  # a crowded plot's dots are too faint for a key
        handle.set_alpha(max(0.8, handle.get_alpha() or 1))
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([24])
    return ax


def diagonal(ax: "Axes", label: str) -> None:
    low, high = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.plot([low, high], [low, high], color=GREY, linestyle="--", linewidth=1, label=label)


def percent(axis: "Axis") -> None:
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 6):g}%")


def dots(
    ax: "Axes", x: pd.Series, y: pd.Series, colour: str, marker: str, label: str, of: int = 0
) -> None:
    """`of` is the number of dots in all, where these are a part: all parts must look alike."""
    count = of or len(x)
    crowded = count > 200
    size, alpha = (7, 0.45 if count < 3000 else 0.2) if crowded else (24, 0.85)
    ax.scatter(
        x,
        y,
        size,
        colour,
        marker=marker,
        alpha=alpha,
        linewidths=0,
        label=label,
        rasterized=crowded,
    )


def words(name: str) -> str:
    return name.replace("_", " ")


def literal(text: object, width: int = 32) -> str:
    """A user's text as a label: a dollar sign starts no formula."""
    short = "".join(c if c.isprintable() else " " for c in str(text))
    return (short if len(short) <= width else f"{short[: width - 1]}…").replace("$", r"\$")


def require(result: object, source: str, *names: str) -> None:
    """Refuse a result that lacks the attributes or columns of what `source` returns."""
    if not all(
        name in result if isinstance(result, pd.DataFrame) else hasattr(result, name)
        for name in names
    ):
        raise InputError(
            f"This plot takes what {source} returns, not this {type(result).__name__}."
        )
