"""How far prices and promotions lift each SKU's sales."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invsim.model.demand import Floats

from .panel import Grid, Index, Panel

STRETCH = 13  # periods that share a level, so that a trend is not taken for a lift
MOST_STRETCHES = 20
CHUNK_SKUS = 2000
ROUNDS = 5
MOST_LIFT = 3.5  # as a logarithm

_Signal = tuple[Grid, NDArray[np.bool_]]  # a driver's values, and where they are given


class Lift(NamedTuple):
    """One driver's factor on sales, its own value against the usual, and where it is given.

    `common` is the catalogue's mean of that value: what a SKU's rivals are doing.
    """

    name: str
    factor: Grid
    signal: Grid
    given: NDArray[np.bool_]
    common: Grid


def lifts(panel: Panel, sales: Grid, length: int) -> list[Lift]:
    """A Poisson regression of `sales` on each driver, now and a period before.

    A SKU's coefficients lean on its group's, and those on the catalogue's.
    """
    every = {
        name: _signal(name, each[:length], sales, panel) for name, each in panel.drivers.items()
    }
    found = {name: pair for name, pair in every.items() if np.ptp(pair[0][: len(sales)], 0).any()}
    stretch = min(round(STRETCH * max(1, panel.calendar.pace)), len(sales) - 1)
    if not found or stretch < 3:
        return []
    cut = len(sales)
    found = _credited_to_the_known(found, cut, len(panel.sales))
    first = cut - stretch * min((cut - 1) // stretch, round(MOST_STRETCHES * STRETCH / stretch) + 4)
    terms = [signal[first - lag : cut - lag] for signal, _ in found.values() for lag in (0, 1)]
    slopes = _slopes(sales[first:], terms, panel.groups, stretch).astype(np.float32)
    result = []
    for name, now, before in zip(found, slopes.T[::2], slopes.T[1::2], strict=True):
        signal, given = found[name]
        logs = signal * now
        logs[1:] += signal[:-1] * before
        factor = np.exp(logs.clip(-MOST_LIFT, MOST_LIFT, out=logs))
        common = np.broadcast_to(signal.mean(axis=1, keepdims=True), signal.shape)
        result.append(Lift(name, factor, signal, given, common))
    return result


def _credited_to_the_known(found: dict[str, _Signal], cut: int, now: int) -> dict[str, _Signal]:
    """Where only one driver is given after `now`, it takes the lift that it shares with the other.

    A promotion mostly comes with a price cut, so a calendar without prices still foretells both.
    """
    coming = [name for name, (_, given) in found.items() if given[now:].any()]
    if len(coming) != 1:
        return found
    known = found[coming[0]][0]
    swings = known[:cut] - known[:cut].mean(axis=0)
    size = np.maximum((swings**2).sum(axis=0), 1e-9)
    return found | {
        name: (signal - known * (swings * signal[:cut]).sum(axis=0) / size, given)
        for name, (signal, given) in found.items()
        if name not in coming
    }


def _signal(name: str, values: Grid, sales: Grid, panel: Panel) -> _Signal:
    """A promotion as it is, and a price as the logarithm of its ratio to the prices before."""
    if name == "price":
        values = np.log(np.where(values > 0, values, np.nan))
    given = np.isfinite(values)
    # A driver that is recorded only with a sale would give away whether there was one.
    blank = (~given[: len(sales)] & (sales == 0) & np.logical_or.accumulate(sales > 0)).sum(axis=0)
    given &= blank <= 0.1 * (sales > 0).sum(axis=0)
    signal = np.where(given, values, 0)
    if name == "price":
        usual = np.full(values.shape[1], np.nan, np.float32)
        rate = 0.05 / panel.calendar.pace
        for row, known in zip(signal, given, strict=True):
            usual = np.where(known & np.isnan(usual), row, usual)
            row[:] = np.where(known, row - usual, 0).clip(-1.5, 1.5)
            usual += rate * row
    return signal, given


def _slopes(sales: Grid, terms: list[Grid], groups: Index, stretch: int) -> Floats:
    """Newton's steps, with a row per SKU and a column per term."""
    skus, count = sales.shape[1], len(terms)
    sizes = np.array([max(float(term.std()), 1e-6) for term in terms], np.float32)
    slopes = np.zeros((skus, count))
    for _ in range(ROUNDS):
        pull, firmness = np.empty((skus, count)), np.empty((skus, count, count))
        for start in range(0, skus, CHUNK_SKUS):
            part = slice(start, start + CHUNK_SKUS)
            scaled = np.array([term[:, part] for term in terms]) / sizes[:, None, None]
            pull[part], firmness[part] = _evidence(sales[:, part], scaled, slopes[part], stretch)
        pull += np.einsum("sij,sj->si", firmness, slopes)
        pooled = np.linalg.solve(firmness.sum(axis=0) + 4 * np.eye(count), pull.sum(axis=0))
        prior = np.diag(1 / (0.03 + 0.3 * np.abs(pooled)) ** 2)
        group_pull = np.zeros((groups.max() + 1, count))
        group_firmness = np.zeros((groups.max() + 1, count, count))
        np.add.at(group_pull, groups, pull)
        np.add.at(group_firmness, groups, firmness)
        shared = np.linalg.solve(group_firmness + prior, (group_pull + prior @ pooled)[..., None])
        own = np.linalg.solve(firmness + prior, pull[..., None] + prior @ shared[groups])
        slopes += (own[..., 0] - slopes).clip(-0.3, 0.3)
    return np.asarray(slopes / sizes)


def _evidence(sales: Grid, terms: Grid, slopes: Floats, stretch: int) -> tuple[Floats, Floats]:
    """Each SKU's gradient and curvature of the likelihood, allowing for its own noise."""
    sales = sales.reshape(-1, stretch, sales.shape[1])
    terms = terms.reshape(len(terms), *sales.shape)
    known, units = ~np.isnan(sales), np.nan_to_num(sales)
    logs = np.einsum("ibps,si->bps", terms, slopes.astype(np.float32))
    shares = np.exp(logs.clip(-MOST_LIFT, MOST_LIFT)) * known
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
    expected = shares * units.sum(axis=1, keepdims=True)
    terms -= (terms * shares).sum(axis=2, keepdims=True)
    misses = units - expected
    noise = (misses**2).sum(axis=(0, 1)) / np.maximum(expected.sum(axis=(0, 1)), 1e-9)
    noise = np.maximum(noise, 1)
    gradient = np.einsum("ibps,bps->si", terms, misses) / noise[:, None]
    return gradient, np.einsum("ibps,jbps->sij", terms * expected, terms) / noise[:, None, None]
