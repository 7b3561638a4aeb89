"""BEACHES: a channel estimate by soft-thresholding in the beam domain, one user in each lane."""

import math
from typing import Any

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym._simd import LANES, greater, if_less, lane_rows, lesser, load, splat, sqrt, store

PROTOCOLS = ("physical", "paper")
_PAPER_CAP = 0.8
_TINY = 1e-150  # in units of the noise, so no scale of H is special


def denoise(pilot: np.ndarray, variance: np.ndarray, protocol: str) -> np.ndarray:
    """The estimates from pilots `(N, B, U)` whose noise has `variance` `(N,)` an entry."""
    antennas = pilot.shape[1]
    roots = np.exp(-2j * np.pi / antennas * np.arange(antennas))
    radix = max(k for k in range(1, math.isqrt(antennas) + 1) if antennas % k == 0)
    estimate = np.empty_like(pilot)
    parts, written = pilot.view(np.float64), estimate.view(np.float64)
    _denoise(parts, variance, roots, radix, protocol == "paper", written)
    return estimate


@kernel
def _denoise(
    pilot: np.ndarray,
    variance: np.ndarray,
    roots: np.ndarray,
    radix: int,
    paper: bool,
    estimate: np.ndarray,
) -> None:
    """`pilot` and `estimate` alternate real and imaginary parts, as do the rows of `values`."""
    count, antennas, width = pilot.shape
    values, spare = lane_rows(2 * antennas), lane_rows(2 * antennas)
    size, ordered, tail = lane_rows(antennas), lane_rows(antennas), lane_rows(antennas + 1)
    for n in range(count):
        unit = np.sqrt(variance[n])
        for first in range(0, width, 2 * LANES):
            lanes = min(LANES, (width - first) // 2)
            for b in range(antennas):
                store(values, 2 * b, 0.0)
                store(values, 2 * b + 1, 0.0)
                for lane in range(lanes):
                    values[2 * b, lane] = pilot[n, b, np.uint64(first + 2 * lane)]
                    values[2 * b + 1, lane] = pilot[n, b, np.uint64(first + 2 * lane + 1)]
            _transform(values, spare, roots, radix, 1.0, 1 / unit)
            for b in range(antennas):
                re, im = load(values, 2 * b), load(values, 2 * b + 1)
                store(size, b, greater(sqrt(re * re + im * im), _TINY))
            threshold = _threshold(size, ordered, tail, paper)
            for b in range(antennas):
                kept = greater(1.0 - threshold / load(size, b), 0.0)
                store(values, 2 * b, load(values, 2 * b) * kept)
                store(values, 2 * b + 1, load(values, 2 * b + 1) * kept)
            _transform(values, spare, roots, radix, -1.0, unit)
            for b in range(antennas):
                for lane in range(lanes):
                    estimate[n, b, np.uint64(first + 2 * lane)] = values[2 * b, lane]
                    estimate[n, b, np.uint64(first + 2 * lane + 1)] = values[2 * b + 1, lane]


@part
def _transform(
    values: np.ndarray, spare: np.ndarray, roots: np.ndarray, radix: int, sign: float, scale: float
) -> None:
    """`scale` times the unitary DFT (`sign` 1) or its inverse (-1), by one Cooley-Tukey split.

    A library FFT costs several times as much at these lengths, since it cannot work in lanes.
    """
    length, scale = len(roots), scale / np.sqrt(len(roots))
    rest = length // radix
    for a in range(radix):
        for r in range(rest):
            re, im = _weighted_sum(values, a, radix, rest, roots, radix * r, sign)
            store(spare, 2 * (r * radix + a), re * scale)
            store(spare, 2 * (r * radix + a) + 1, im * scale)
    for a in range(radix):
        for r in range(rest):
            k = a * rest + r
            re, im = _weighted_sum(spare, r * radix, 1, radix, roots, k, sign)
            store(values, 2 * k, re)
            store(values, 2 * k + 1, im)


@part
def _weighted_sum(
    values: np.ndarray, at: int, stride: int, terms: int, roots: np.ndarray, turn: int, sign: float
) -> tuple[Any, Any]:
    re, im, power = load(values, 2 * at), load(values, 2 * at + 1), 0
    for _ in range(1, terms):
        at, power = at + stride, power + turn - len(roots) * (power + turn >= len(roots))
        x, y, root = load(values, 2 * at), load(values, 2 * at + 1), roots[np.uint64(power)]
        re = re + x * root.real - y * (sign * root.imag)
        im = im + y * root.real + x * (sign * root.imag)
    return re, im


@part
def _threshold(size: np.ndarray, ordered: np.ndarray, tail: np.ndarray, paper: bool) -> Any:
    """The τ of least SURE for the magnitudes `size` `(B, LANES)`, in units where E = 1."""
    antennas = len(size)
    for b in range(antennas):
        carried = load(size, b)
        for k in range(b):  # insertion by minima and maxima has no branch
            held = load(ordered, k)
            store(ordered, k, lesser(held, carried))
            carried = greater(held, carried)
        store(ordered, b, carried)
    store(tail, antennas, 0.0)
    for k in range(antennas - 1, -1, -1):  # the paper's SURE leaves out the sum of inverses
        store(tail, k, load(tail, k + 1) + (0.0 if paper else 1.0) / load(ordered, k))

    least, threshold, below, low = splat(np.inf), splat(0.0), splat(0.0), splat(0.0)
    for k in range(antennas):
        high, inverses = load(ordered, k), load(tail, k)
        tau = high if paper else lesser(greater(inverses * (0.5 / (antennas - k)), low), high)
        sure = below + tau * tau * (antennas - k) - 2.0 * k - tau * inverses
        threshold, least = if_less(sure, least, tau, threshold), lesser(sure, least)
        below, low = below + high * high, high
    return lesser(threshold, low * _PAPER_CAP) if paper else threshold
