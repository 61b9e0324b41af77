"""A picture of a network, with each location's service and stock."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from invsim.engines.network_simulation import NetworkSimulation
from invsim.model.network import TOTAL, Network, Place, places_of
from invsim.report import style
from invsim.report.style import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS, MOST_COLUMNS = 16, 7
"""Beyond these there is no room for words, and the locations are drawn as dots."""

Spots = Mapping[str, tuple[float, float]]


def plot_network(result: NetworkSimulation, ax: "Axes | None" = None) -> "Axes":
    """Each location with its fill rate and mean stock in units, and the units in transit to it.

    Stock flows from left to right. A large network is drawn as dots, whose colour is the fill
    rate and whose area is the stock.

    Examples
    --------
    >>> from invsim import Location, Poisson, simulate
    >>> from invsim.policies import BaseStock
    >>> shop = Location(BaseStock(9), 1, supplied_by="depot", demand=Poisson(3))
    >>> network = Network({"depot": Location(BaseStock(12), 3), "shop": shop})
    >>> plot_network(simulate(network, 100)).get_title("left")
    'Customers get ... at once, from ... units on hand'
    """
    style.require(result, "simulate for a Network", "by_location")
    return draw_network(result.system, result.by_location(), ax, resize=ax is None)


def draw_network(
    network: Network,
    means: pd.DataFrame,
    ax: "Axes | None" = None,
    label: str = "",
    resize: bool = True,
) -> "Axes":
    """`means` has a row for each location and for the total. `resize` fits the figure to it."""
    places = places_of(network)
    spots = _spots(places)
    columns, rows = np.max(list(spots.values()), axis=0) + 1
    in_words = rows <= MOST_ROWS and columns <= MOST_COLUMNS
    fill_rate, stock = means.loc[TOTAL, ["fill_rate", "mean_on_hand"]]
    title = f"Customers get {_share(fill_rate)} at once, from {stock:,.1f} units on hand"
    ax = style.axes(ax, f"{literal(label, 60)}\n{title}".strip(), "", "")
    if resize and in_words:
        size = (max(style.SIZE[0], 2.3 * columns), 1.2 + 0.85 * rows)
        ax.figure.set_size_inches(size)  # type: ignore[union-attr]
    ax.set_axis_off()
    ax.set(xlim=(-0.75, columns - 0.6), ylim=(rows - 0.4, -0.6))
    (_boxes if in_words else _dots)(ax, network, spots, means)
    return ax


def _spots(places: Mapping[str, Place]) -> Spots:
    """The ends of the tree each get a row, and a supplier stands amid those that it supplies."""
    rows: dict[str, float] = {}
    stack = [place for place in reversed(list(places.values())) if place.supplied_by is None]
    while stack:
        place = stack.pop()
        stack += [places[name] for name in reversed(place.supplies)]
        if not place.supplies:
            rows[place.name] = len(rows)
    for place in sorted(places.values(), key=lambda place: -place.depth):
        if place.supplies:
            rows[place.name] = (rows[place.supplies[0]] + rows[place.supplies[-1]]) / 2
    return {name: (place.depth, rows[name]) for name, place in places.items()}


def _share(rate: float) -> str:
    return "-" if np.isnan(rate) else f"{rate:.1%}"


def _boxes(ax: "Axes", network: Network, spots: Spots, means: pd.DataFrame) -> None:
    from matplotlib.patches import Patch, Rectangle

    kinds = {True: ("#DCEEF9", style.BLUE), False: ("#F2F2F2", style.GREY)}
    for name, location in network.locations.items():
        (x, y), row = spots[name], means.loc[name]
        fill, edge = kinds[location.demand is not None]
        ax.add_patch(Rectangle((x - 0.3, y - 0.42), 0.6, 0.84, facecolor=fill, edgecolor=edge))
        lines = [f"fill rate {_share(row['fill_rate'])}", f"on hand {row['mean_on_hand']:,.1f}"]
        if location.demand and places_of(network)[name].supplies:
            lines.insert(1, f"to customers {_share(row['customer_fill_rate'])}")
        ax.text(x, y - 0.26, literal(name, 16), ha="center", va="center", size=9, weight="bold")
        ax.text(x, y + 0.12, "\n".join(lines), ha="center", va="center", size=8)
        if location.supplied_by is not None:
            source = spots[location.supplied_by][1]
            ax.plot([x - 0.7, x - 0.62, x - 0.62], [source, source, y], color=style.GREY, lw=1)
        arrow = {"arrowstyle": "->", "color": style.GREY, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (x - 0.3, y), (x - 0.62, y), arrowprops=arrow)
        transit = f"{row['mean_in_transit']:,.1f}\nin transit"
        ax.text(x - 0.46, y - 0.04, transit, ha="center", va="bottom", size=7, color=style.GREY)
    names = {True: "has customers", False: "supplies locations only"}
    used = {location.demand is not None for location in network.locations.values()}
    key = [Patch(fc=kinds[k][0], ec=kinds[k][1], label=names[k]) for k in names if k in used]
    ax.legend(
        handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False, fontsize=8
    )


def _dots(ax: "Axes", network: Network, spots: Spots, means: pd.DataFrame) -> None:
    from matplotlib.collections import LineCollection

    sources = {name: each.supplied_by for name, each in network.locations.items()}
    links = [(spots[source], spots[name]) for name, source in sources.items() if source is not None]
    ax.add_collection(LineCollection(links, colors="#BBBBBB", linewidths=0.4, zorder=1))
    rows, (x, y) = means.loc[list(spots)], np.array(list(spots.values())).T
    most = rows["mean_on_hand"].max()
    areas = 6 + 200 * rows["mean_on_hand"] / (most or 1)
    dots = ax.scatter(x, y, areas, rows["fill_rate"], cmap="viridis", linewidths=0, zorder=2)
    ax.figure.colorbar(dots, ax=ax, label="fill rate", shrink=0.8)
    note = f"{len(spots):,} locations. The largest dot holds {most:,.1f} units."
    ax.text(0.5, -0.02, note, transform=ax.transAxes, ha="center", va="top", size=8)
