"""Channels in which each ray has its own Doppler shift ν_m:

    h[f, b](t) = Σ_m g_m a_m[b] exp(-j2π f τ_m + j2π ν_m t)

That sum over up to 400 rays is formed only at anchors. They are evenly spaced slots, the farther
apart the slower the user is. A slot between them is a blend of the four nearest anchors. The
channel is band-limited, so the error of the blend is about -50 dB.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lofi_gym._jit import in_place_kernel, inlined, kernel, part
from lofi_gym._simd import LANES, lane_rows, load, splat, store
from lofi_gym.channels.grid import SLOT_S, Grid
from lofi_gym.channels.urban.clusters import RAYS, Rays

_MOST_RADIANS = 1.1
"""How far the fastest ray may turn from one anchor to the next."""
_STANDING = 2**62
"""The spacing of a user who does not move."""
_NEAREST = 4
_UNFORMED = -2

# The blend is exact for rays that turn by plus or minus these angles between two anchors. They are
# the Chebyshev nodes of the band, so the largest error within the band is close to the least.
_EXACT = _MOST_RADIANS * np.cos(np.array([1, 3]) * np.pi / 8)
_TURNED = np.outer(_EXACT, np.arange(_NEAREST) - 1)
_TO_WEIGHTS = np.linalg.inv(np.vstack([np.cos(_TURNED), np.sin(_TURNED)]))

_AMPLITUDE, _PHASE, _TURN, _HALF_COLUMN, _ROW, _FIELDS = 0, 1, 2, 3, 5, 7


class RayBlocks(NamedTuple):
    """The rays of some links at one grid. A block has up to `LANES` taps of one link."""

    rays: np.ndarray
    """float32 `(blocks, RAYS, 7, LANES)`: the amplitude; the phase at the middle of row 0 and what
    a slot adds to it, both in turns; the cosine and sine of what half a column adds, and a row."""
    delays: np.ndarray
    """complex64 `(blocks, LANES, F)`: exp(-j2π f τ)."""
    taps: np.ndarray
    """`(links,)`: how many taps each link has."""
    spacing: np.ndarray
    """`(links,)`: the slots from one anchor to the next."""
    power: np.ndarray
    """`(links,)`: the mean of |h|² over the fading, summed over the antennas."""
    marks: np.ndarray
    """`(links, 3)`: a phase, a shift and a delay, which tell one drop from another. Unlike `rays`,
    they do not depend on how a machine rounds sines in single precision."""


def in_blocks(rays: Rays, shift_hz: np.ndarray, grid: Grid) -> RayBlocks:
    """The taps of `rays` that exist, with the Doppler shifts `(links, C, RAYS)`."""
    links, held = rays.delay_s.shape
    link_of_ray = np.arange(links)[:, None, None]
    tap_power = np.bincount(
        (link_of_ray * held + rays.tap).ravel(), rays.power.ravel(), links * held
    ).reshape(links, held)
    cluster_of_tap = np.zeros((links, held), np.int64)
    cluster_of_tap[link_of_ray, rays.tap] = np.arange(rays.tap.shape[1])[:, None]
    link, tap = np.nonzero(tap_power)
    cluster, taps = (link, cluster_of_tap[link, tap]), np.bincount(link, minlength=links)

    power = rays.power[cluster] * (rays.tap[cluster] == tap[:, None])
    zenith, azimuth = (angle[cluster].astype(np.float32) for angle in (rays.zenith, rays.azimuth))
    half_column, row = np.pi / 2 * np.sin(zenith) * np.sin(azimuth), np.pi * np.cos(zenith)
    phase = rays.phase[cluster] + (grid.antennas // grid.antenna_rows - 1) * half_column
    turn = SLOT_S * shift_hz[cluster] * (power > 0)
    fields = [np.sqrt(power), phase / (2 * np.pi), turn]
    fields += [np.cos(half_column), np.sin(half_column), np.cos(row), np.sin(row)]

    first = _first_blocks(taps)
    rank = np.arange(len(link)) - (np.cumsum(taps) - taps)[link]
    block, lane = first[link] + rank // LANES, rank % LANES
    packed = np.zeros((first[-1], RAYS, _FIELDS, LANES), np.float32)
    packed[block, :, :, lane] = np.stack(fields, axis=2, dtype=np.float32)
    hz = (np.arange(grid.subcarriers) - (grid.subcarriers - 1) / 2) * grid.spacing_hz
    delays = np.zeros((first[-1], LANES, grid.subcarriers), np.complex64)
    delays[block, lane] = np.exp(-2j * np.pi * rays.delay_s[link, tap, None] * hz)

    fastest = np.full(links, _MOST_RADIANS / _STANDING)
    np.maximum.at(fastest, link, 2 * np.pi * np.abs(turn).max(axis=1))
    spacing = np.maximum(_MOST_RADIANS / fastest, 1).astype(np.int64)
    marks = np.column_stack(
        [rays.phase[:, 1, 0], SLOT_S * rays.shift_hz[:, 1], grid.spacing_hz * rays.delay_s[:, 2]]
    )
    return RayBlocks(packed, delays, taps, spacing, grid.antennas * tap_power.sum(axis=1), marks)


def joined(parts: Sequence[RayBlocks]) -> RayBlocks:
    """The links of all parts, one after the other."""
    return RayBlocks(*map(np.concatenate, zip(*parts, strict=True)))


def _first_blocks(taps: np.ndarray) -> np.ndarray:
    """Each link's first block, and then the number of blocks."""
    return np.concatenate([[0], np.cumsum(-(-taps // LANES))])


class Anchors:
    """The channels of some links at any slot.

    It keeps each link's latest four anchors. That saves time, and never changes a result.
    """

    def __init__(self, blocks: RayBlocks, grid: Grid) -> None:
        self._blocks, self._first = blocks, _first_blocks(blocks.taps)
        self._array = grid.antenna_rows, grid.antennas // grid.antenna_rows
        links, parts = len(blocks.taps), 2 * grid.subcarriers * grid.antennas
        self._kept = np.zeros((links, _NEAREST, parts), np.float32)
        self._numbers = np.full((links, _NEAREST), _UNFORMED, np.int64)

    def write(self, slot: int, links: np.ndarray, channels: np.ndarray) -> None:
        """Fill the contiguous `channels` `(..., F, B)` of the `links` `(...)`; -1 is left out."""
        blocks, links = self._blocks, np.ascontiguousarray(links, np.int64).ravel()
        _renew(*blocks[:4], self._first, self._array, links, slot, self._kept, self._numbers)
        parts = channels.view(channels.real.dtype).reshape(len(links), self._kept.shape[2])
        _blend(self._kept, blocks.spacing, links, slot, parts)


@in_place_kernel
def _blend(
    kept: np.ndarray, spacing: np.ndarray, links: np.ndarray, slot: int, parts: np.ndarray
) -> None:
    """Anchor number n is kept in place n mod 4."""
    for at in range(len(links)):
        link = links[at]
        if link < 0:
            continue
        number, past = divmod(slot, spacing[link])
        before, last = kept[link, (number - 1) % _NEAREST], kept[link, number % _NEAREST]
        coming, after = kept[link, (number + 1) % _NEAREST], kept[link, (number + 2) % _NEAREST]
        channel = parts[at]
        if past == 0:
            for k in range(len(channel)):
                channel[k] = last[k]
            continue
        first, second = _EXACT[0] * past / spacing[link], _EXACT[1] * past / spacing[link]
        waves = np.cos(first), np.cos(second), np.sin(first), np.sin(second)
        a, b, c, d = _weight(0, waves), _weight(1, waves), _weight(2, waves), _weight(3, waves)
        for k in range(len(channel)):
            channel[k] = a * before[k] + b * last[k] + c * coming[k] + d * after[k]


@part
def _weight(anchor: int, waves: tuple[float, float, float, float]) -> np.float32:
    row = _TO_WEIGHTS[anchor]
    return np.float32(row[0] * waves[0] + row[1] * waves[1] + row[2] * waves[2] + row[3] * waves[3])


@kernel
def _renew(
    rays: np.ndarray,
    delays: np.ndarray,
    taps: np.ndarray,
    spacing: np.ndarray,
    first: np.ndarray,
    array: tuple[int, int],
    links: np.ndarray,
    slot: int,
    kept: np.ndarray,
    numbers: np.ndarray,
) -> None:
    """Form the anchors that `slot` needs and that are not kept."""
    rows, columns = array
    antennas, subcarriers = rows * columns, delays.shape[2]
    width = -(-antennas // LANES)
    waves, steering = lane_rows(2 * RAYS), lane_rows(2 * RAYS * ((columns + 1) // 2))
    by_antenna, total = lane_rows(2 * antennas), lane_rows(2 * subcarriers * width)
    by_tap = np.zeros((LANES, 2, width * LANES))
    for link in links:
        if link < 0:
            continue
        last, past = divmod(slot, spacing[link])
        for number in range(last - 1, last + _NEAREST - 1):
            place = number % _NEAREST
            if numbers[link, place] == number or (past == 0 and number != last):
                continue
            for k in range(len(total)):
                store(total, k, 0.0)
            for block in range(first[link], first[link + 1]):
                count = min(LANES, taps[link] - (block - first[link]) * LANES)
                _start(rays[block], float(number) * spacing[link], columns, waves, steering)
                _sum_rays(rays[block], rows, columns, waves, steering, by_antenna)
                _transpose(by_antenna, count, by_tap)
                _add_taps(by_tap, delays[block], count, total)
            _keep(total, subcarriers, antennas, kept[link, place])
            numbers[link, place] = number


@inlined
def _unit(turns: Any) -> tuple[Any, Any]:
    """The cosine and the sine of 2π `turns` in each lane, to 1e-8, from those of half the angle."""
    whole = (turns + 1.5 * 2.0**52) - 1.5 * 2.0**52  # rounded, because no bit is left for less
    half = (turns - whole) * np.pi
    square, cos, sin = half * half, splat(1.0), splat(1.0)
    for n in (14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0):
        cos = 1.0 - cos * square * (1 / (n * (n - 1)))
        sin = 1.0 - sin * square * (1 / (n * (n + 1)))
    sin = sin * half
    return cos * cos - sin * sin, 2.0 * cos * sin


@part
def _start(
    rays: np.ndarray, slot: float, columns: int, waves: np.ndarray, steering: np.ndarray
) -> None:
    """Each ray at the middle of row 0, and its factors for the columns from the middle on."""
    for m in range(RAYS):
        at = m * _FIELDS
        cos, sin = _unit(load(rays, at + _PHASE) + load(rays, at + _TURN) * slot)
        store(waves, 2 * m, cos * load(rays, at + _AMPLITUDE))
        store(waves, 2 * m + 1, sin * load(rays, at + _AMPLITUDE))
        re, im = load(rays, at + _HALF_COLUMN), load(rays, at + _HALF_COLUMN + 1)
        cos, sin = re * re - im * im, 2.0 * re * im
        if columns % 2:
            re, im = splat(1.0), splat(0.0)
        for step in range((columns + 1) // 2):
            store(steering, 2 * (step * RAYS + m), re)
            store(steering, 2 * (step * RAYS + m) + 1, im)
            re, im = re * cos - im * sin, re * sin + im * cos


@part
def _sum_rays(
    rays: np.ndarray,
    rows: int,
    columns: int,
    waves: np.ndarray,
    steering: np.ndarray,
    by_antenna: np.ndarray,
) -> None:
    """One tap in each lane. Mirrored columns have conjugate factors, so they share their sums."""
    for row in range(rows):
        for step in range((columns + 1) // 2):
            left = 2 * (row * columns + (columns - 1) // 2 - step)
            right = 2 * (row * columns + columns // 2 + step)
            for imaginary in range(2):
                even, odd = splat(0.0), splat(0.0)
                for m in range(RAYS):
                    at = 2 * (step * RAYS + m)
                    even += load(waves, 2 * m + imaginary) * load(steering, at)
                    odd += load(waves, 2 * m + 1 - imaginary) * load(steering, at + 1)
                odd = odd * (2.0 * imaginary - 1.0)
                store(by_antenna, left + imaginary, even - odd)
                store(by_antenna, right + imaginary, even + odd)
        if row + 1 < rows:
            for m in range(RAYS):
                re, im = load(waves, 2 * m), load(waves, 2 * m + 1)
                cos, sin = load(rays, m * _FIELDS + _ROW), load(rays, m * _FIELDS + _ROW + 1)
                store(waves, 2 * m, re * cos - im * sin)
                store(waves, 2 * m + 1, re * sin + im * cos)


@part
def _transpose(by_antenna: np.ndarray, taps: int, by_tap: np.ndarray) -> None:
    for k in range(taps):
        for b in range(np.uint64(len(by_antenna) // 2)):
            at = np.uint64(2) * b
            by_tap[k, 0, b], by_tap[k, 1, b] = by_antenna[at, k], by_antenna[at + np.uint64(1), k]


@part
def _add_taps(by_tap: np.ndarray, delays: np.ndarray, taps: int, total: np.ndarray) -> None:
    """One antenna in each lane. `total` is `(F, 2, antennas)`."""
    width = by_tap.shape[2] // LANES
    for f in range(delays.shape[1]):
        for block in range(width):
            at = 2 * f * width + block
            real, imaginary = load(total, at), load(total, at + width)
            for k in range(taps):
                delay = delays[k, f]
                re, im = (
                    load(by_tap, 2 * k * width + block),
                    load(by_tap, (2 * k + 1) * width + block),
                )
                real = real + re * delay.real - im * delay.imag
                imaginary = imaginary + re * delay.imag + im * delay.real
            store(total, at, real)
            store(total, at + width, imaginary)


@part
def _keep(total: np.ndarray, subcarriers: int, antennas: int, parts: np.ndarray) -> None:
    width, at = len(total) // (2 * subcarriers), np.uint64(0)
    for f in range(subcarriers):
        for block in range(width):
            real, imaginary = total[2 * f * width + block], total[(2 * f + 1) * width + block]
            for lane in range(min(LANES, antennas - block * LANES)):
                parts[at], parts[at + np.uint64(1)] = real[lane], imaginary[lane]
                at += np.uint64(2)
