"""Uncoded BER after unbiased equalization, by counting or by integrating the noise.

Both methods work on the equalized streams z = F s + R n. F holds the wanted signal, the
interference and the effect of estimation error. R Rᴴ is the covariance of the equalized noise.
Symbols and noise belong to users, not slots, so every schedule can meet the same ones.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from lofi_gym._jit import in_place_kernel, inlined, kernel, part
from lofi_gym._simd import LANES, greater, if_less, lesser, load, splat, store
from lofi_gym.phy.equalization import Streams
from lofi_gym.phy.modulation import Modulation
from lofi_gym.phy.noise import unit_noise

_BLOCK = 2**16  # random numbers drawn at a time: they stay in the processor's cache

# The polynomials of `_erfc`, highest power first. exp(-x²) is exp(-x² / 1024), squared ten times.
_FARTHEST, _SQUARINGS = 26.0, 10
_EXP = np.array([1 / math.factorial(k) for k in range(15, -1, -1)])
# (x + 3) erfcx(x), as a function of t = (x - 3) / (x + 3).
_ERFCX = chebyshev.cheb2poly(
    chebyshev.chebinterpolate(lambda t: 6 / (1 - t) * erfcx(3 * (1 + t) / (1 - t)), 21)
)[::-1].copy()


def balanced_symbols(
    rng: np.random.Generator, count: int, users: int, modulation: Modulation, vectors: int
) -> np.ndarray:
    """Amplitude indices `(N, U, axes, vectors)`. Every user sends each equally often."""
    shape = (count, users, modulation.axes, vectors)
    levels = (np.arange(vectors) % modulation.levels).astype(np.uint8)
    return np.ascontiguousarray(rng.permuted(np.broadcast_to(levels, shape), axis=-1))


def integrated_ber(
    streams: list[Streams], modulation: Modulation, symbols: np.ndarray
) -> np.ndarray:
    """The BER `(N,)` over `balanced_symbols`, with the noise integrated in closed form."""
    errors = np.zeros((len(symbols), LANES))
    for slot in streams:
        deviation = np.sqrt(slot.noise) / modulation.step
        sharpness = 1 / np.maximum(deviation, 1e-100)
        scratch, costs = np.zeros((2, slot.members.shape[1], 2, LANES)), modulation.bit_errors
        _integrate(slot.members, slot.mixing, sharpness, symbols, costs, scratch, errors)
    return errors.sum(axis=1) / (symbols.shape[1] * symbols.shape[-1] * modulation.bits)


def counted_ber(
    streams: list[Streams], modulation: Modulation, vectors: int, rng: np.random.Generator
) -> np.ndarray:
    """The share `(N,)` of wrong bits in `vectors` random symbol vectors a slot."""
    count, users = len(streams[0].members), sum(slot.members.shape[1] for slot in streams)
    errors = np.zeros(count, np.int64)
    slots = []
    for slot in streams:
        # The S streams see the noise of B antennas through min(S, B) dimensions only.
        upper = np.asarray(np.linalg.qr(slot.filters.conj().swapaxes(1, 2), mode="r"))
        factor = upper.conj().swapaxes(1, 2)
        slots.append((slot, np.ascontiguousarray(factor / modulation.step)))
    width = min(vectors, max(_BLOCK // (2 * users), LANES))
    height = max(_BLOCK // (2 * users * width), 1)
    for top in range(0, count, height):
        rows = np.s_[top : top + height]
        for done in range(0, vectors, width):
            used = min(width, vectors - done)
            shape = (len(errors[rows]), users, 2, -(-used // LANES) * LANES)
            sent = rng.integers(2**64, size=math.prod(shape) // 8, dtype=np.uint64).view(np.uint8)
            sent = (sent & (modulation.levels - 1)).reshape(shape)[:, :, : modulation.axes].copy()
            normals = unit_noise(rng, shape[0] * users, shape[3])
            for slot, factor in slots:
                block = slot.members[rows], slot.mixing[rows], factor[rows]
                _count(*block, sent, normals, used, modulation.levels, errors[rows])
    return errors / (users * vectors * modulation.bits)


@part
def _mix(
    members: np.ndarray,
    mixing: np.ndarray,
    symbols: np.ndarray,
    first: int,
    levels: int,
    sent: np.ndarray,
    streams: np.ndarray,
) -> None:
    """Write s and F s, each `(S, 2, LANES)`, for `LANES` vectors, in steps between amplitudes."""
    _, axes, vectors = symbols.shape
    for s in range(len(members)):
        for axis in range(axes):
            row = ((members[s] * axes + axis) * vectors + first) // LANES
            store(sent, 2 * s + axis, load(symbols, row) - (levels - 1) / 2)
    for s in range(len(members)):
        re, im = splat(0.0), splat(0.0)
        for k in range(len(members)):
            x, y, weight = load(sent, 2 * k), load(sent, 2 * k + 1), mixing[s, k]
            re = re + x * weight.real - y * weight.imag
            im = im + x * weight.imag + y * weight.real
        store(streams, 2 * s, re)
        store(streams, 2 * s + 1, im)


@inlined
def _polynomial(coefficients: np.ndarray, x: Any) -> Any:
    total = splat(0.0)
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inlined
def _erfc(x: Any) -> Any:
    """erfc(x) = exp(-x²) erfcx(x) in every lane, to 1e-12 of itself. Past `_FARTHEST` it is 0."""
    size = lesser(greater(x, 0.0 - x), _FARTHEST)
    decay = _polynomial(_EXP, size * size * (-1 / 2**_SQUARINGS))
    for _ in range(_SQUARINGS):
        decay *= decay
    inverse = 1.0 / (size + 3.0)
    tail = decay * inverse * _polynomial(_ERFCX, (size - 3.0) * inverse)
    tail = if_less(size, _FARTHEST, tail, 0.0)
    return if_less(x, 0.0, 2.0 - tail, tail)


@in_place_kernel
def _integrate(
    members: np.ndarray,
    mixing: np.ndarray,
    sharpness: np.ndarray,
    symbols: np.ndarray,
    bit_errors: np.ndarray,
    scratch: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Add the expected wrong bits to `errors` `(N, LANES)`.

    Each threshold adds the bits that passing it costs, times the chance of passing it.
    """
    levels, sent, streams = len(bit_errors), scratch[0], scratch[1]
    for n in range(len(members)):
        total = load(errors, n)
        for first in range(0, symbols.shape[3], LANES):
            _mix(members[n], mixing[n], symbols[n], first, levels, sent, streams)
            for row in range(0, 2 * members.shape[1], 3 - symbols.shape[2]):  # BPSK has one axis
                meant, got = load(sent, row), load(streams, row)
                for above in range(1, levels):
                    threshold, cost = above - levels / 2, splat(0.0)
                    for level in range(levels):  # look up each lane's cost of passing upwards
                        upwards = bit_errors[level, above] - bit_errors[level, above - 1]
                        cost = if_less(meant, level - levels / 2, cost, upwards)
                    side = if_less(meant, threshold, 1.0, -1.0)
                    margin = (threshold - got) * side * sharpness[n, row // 2]
                    total += _erfc(margin) * cost * side * 0.5
        store(errors, n, total)


@kernel
def _count(
    members: np.ndarray,
    mixing: np.ndarray,
    factor: np.ndarray,
    symbols: np.ndarray,
    normals: np.ndarray,
    used: int,
    levels: int,
    errors: np.ndarray,
) -> None:
    """Add the wrong bits of hard decisions on the first `used` vectors."""
    size, (_, users, axes, vectors) = members.shape[1], symbols.shape
    groups, lane = vectors // LANES, np.arange(float(LANES))
    sent, streams = np.zeros((size, 2, LANES)), np.empty((size, 2, LANES))
    for n in range(len(members)):
        total = splat(0.0)
        for group in range(groups):
            _mix(members[n], mixing[n], symbols[n], group * LANES, levels, sent, streams)
            wrong = splat(0.0)
            for s in range(size):
                re, im = load(streams, 2 * s), load(streams, 2 * s + 1)
                for k in range(min(s + 1, factor.shape[2])):
                    at = (n * users + members[n, k]) * 2 * groups + group
                    x, y, weight = load(normals, at), load(normals, at + groups), factor[n, s, k]
                    re = re + x * weight.real - y * weight.imag
                    im = im + x * weight.imag + y * weight.real
                for axis in range(axes):
                    # A Gray label's bits are the signs of the amplitude as it is folded in half.
                    got, meant, fold = im if axis else re, load(sent, 2 * s + axis), levels / 4
                    while fold > 0.3:
                        wrong += if_less(if_less(got, 0.0, 0.0 - meant, meant), 0.0, 1.0, 0.0)
                        got = greater(got, 0.0 - got) - fold
                        meant = greater(meant, 0.0 - meant) - fold
                        fold /= 2
            total += if_less(load(lane, 0), used - group * LANES, wrong, 0.0)
        store(streams, 0, total)
        for k in range(LANES):
            errors[n] += int(streams[0, 0, k])
