"""Sums of independent demands, on probability arrays that are cut off at a given size."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import fft

from invsim.model.demand import Floats

T = TypeVar("T")


def convolve(a: Floats, b: Floats, size: int) -> Floats:
    """The first `size` terms of the convolution along the last axis."""
    a, b = a[..., :size], b[..., :size]
    if a.ndim == b.ndim == 1 and a.size * b.size < 100_000:
        full = np.convolve(a, b)
    else:
        length = fft.next_fast_len(a.shape[-1] + b.shape[-1] - 1, real=True)
        full = fft.irfft(fft.rfft(a, length) * fft.rfft(b, length), length)
    result = np.zeros((*full.shape[:-1], size))
    result[..., : full.shape[-1]] = full[..., :size]
    return result


def repeated(one: T, times: int, join: Callable[[T, T], T]) -> T:
    """`one` joined to itself `times` times (at least once), by doubling."""
    if times == 1:
        return one
    half = repeated(one, times // 2, join)
    double = join(half, half)
    return join(double, one) if times % 2 else double


def certain(value: int, size: int) -> Floats:
    return np.eye(1, size, value).ravel()


def total_of(pmf: Floats, periods: int) -> Floats:
    """The probabilities of the total over `periods`, as far as `pmf` reaches."""
    if periods == 0:
        return certain(0, len(pmf))
    return repeated(pmf, periods, lambda a, b: convolve(a, b, len(pmf)))


def renewal(pmf: Floats, size: int) -> Floats:
    """For positive demands, the chance that their running total ever equals 0, 1, ..., size - 1.

    That is the power series 1 / (1 - pmf). Newton's method doubles the known terms each step.
    """
    hits = np.ones(1)
    while len(hits) < size:
        known, wanted = len(hits), min(2 * len(hits), size)
        first_beyond = convolve(pmf, hits, wanted)[known:]
        hits = np.append(hits, convolve(first_beyond, hits, wanted - known))
    return hits


def left_over(pmf: Floats) -> Floats:
    """E[(stock - demand)+] for a stock of 0, 1, ..., len(pmf) - 1."""
    return np.append(0, np.cumsum(np.cumsum(pmf))[:-1])
