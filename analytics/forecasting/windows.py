"""Windows at the end of a history, on which forecasts and plans from earlier periods are tested."""

HELD_OUT = 0.4
INNER_WINDOWS = 3


def split(first: int, last: int, windows: int) -> list[int]:
    """The edges of `windows` nearly equal windows from `first` to `last`."""
    return [first + (last - first) * window // windows for window in range(windows + 1)]


def inner_edges(periods: int) -> list[int]:
    return split(periods - round(HELD_OUT * periods), periods, INNER_WINDOWS)
