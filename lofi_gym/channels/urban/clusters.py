"""From the clusters of 3GPP TR 38.901 to channels, at a planar array with half-wavelength spacing.

A cluster has 20 rays with random phases. They are summed once for each drop, into a tap:

    a_k[row, column] = Σ_m g_m exp(jπ (column · sin θ_m sin φ_m + row · cos θ_m))
    h[f, row, column](t) = Σ_k a_k[row, column] exp(-j2π f τ_k + j2π ν_k t)

As in the standard, each of the two strongest clusters gives three taps. A tap has the Doppler shift
ν_k of one random ray, so the Doppler spectrum is on average that of all the rays. That is
`doppler="cluster"`. With `"ray"`, `anchors` forms the channels from the same rays.
"""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from lofi_gym._jit import kernel, part
from lofi_gym._simd import LANES, lane_rows, load, splat, store
from lofi_gym.channels.grid import SLOT_S, Grid
from lofi_gym.channels.traced import paths
from lofi_gym.channels.urban.positions import Positions

# Tables 7.5-3 and 7.5-5: each ray's angle and each sub-cluster's delay, in units of the spread.
_OFFSETS = np.outer(
    [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551], [1, -1]
).ravel()
_SUB_CLUSTER = np.repeat([0, 0, 0, 0, 1, 1, 2, 2, 1, 0], 2)
_SUB_DELAYS = np.array([1.28, 2.56, 1.28, 2.56])
RAYS = len(_OFFSETS)


def element_gain(zenith_deg: np.ndarray, azimuth_deg: np.ndarray) -> np.ndarray:
    """The power pattern of table 7.3-1: 8 dBi, 65° wide, and at most 30 dB down."""
    azimuth_deg = azimuth_deg - 360 * np.rint(azimuth_deg / 360)
    loss_db = 12 / 65**2 * ((zenith_deg - 90) ** 2 + azimuth_deg**2)
    return np.exp((8 - np.minimum(loss_db, 30)) * (float(np.log(10)) / 10))


class Rays(NamedTuple):
    """The rays `(U, C, 20)` of U users' clusters, and the K = C + 4 taps that they fall into."""

    power: np.ndarray
    phase: np.ndarray
    zenith: np.ndarray
    azimuth: np.ndarray
    tap: np.ndarray
    delay_s: np.ndarray
    """`(U, K)`."""
    shift_hz: np.ndarray
    """`(U, K)`."""


class Taps(NamedTuple):
    """The taps `(..., U, K)` of U users at one grid. A tap that does not exist has a power of 0."""

    vectors: np.ndarray
    """float32 `(..., U, K, blocks, 2, LANES)`: a_k in blocks of antennas, real part first."""
    power: np.ndarray
    """|a_k|²."""
    turn: np.ndarray
    """The phase that a slot adds."""
    delays: np.ndarray
    """complex64 `(..., U, K, ⌈F/2⌉)`: exp(-j2π f τ_k) on the lower half of the subcarriers."""


def draw_rays(
    rng: np.random.Generator, positions: Positions, velocity: np.ndarray, carrier_ghz: float
) -> Rays:
    """New phases and pairings of angles, for users of `velocity` `(U,)`, as `paths` gives it."""
    share, delay_ns, angles, spreads = (array.astype(np.float64) for array in positions[2:])
    users, clusters = share.shape
    scattered = np.arange(clusters) > 0
    widths = spreads[:, :4, None] * scattered
    shuffled = rng.permuted(np.broadcast_to(_OFFSETS, (users, clusters, RAYS)), axis=2)
    zenith = _folded(angles[:, 0, :, None] + widths[:, 0, :, None] * shuffled)
    azimuth = angles[:, 1, :, None] + widths[:, 1, :, None] * _OFFSETS
    power = ray_powers(share, zenith, azimuth, positions.gain_db[:, 0].astype(np.float64))

    everyone = np.arange(users)[:, None]
    strongest = 1 + np.argsort(-share[:, 1:], axis=1, kind="stable")[:, :2]
    tap = np.tile(np.arange(clusters)[:, None], (users, 1, RAYS))
    later = clusters - 1 + np.array([[0], [2]]) + _SUB_CLUSTER
    tap[everyone, strongest] = np.where(_SUB_CLUSTER > 0, later, strongest[..., None])
    cluster = np.hstack([tap[:, :, 0], strongest.repeat(2, axis=1)])
    delay_ns = delay_ns[everyone, cluster]
    delay_ns[:, clusters:] += spreads[:, 4:] * _SUB_DELAYS
    arrival = [
        angles[everyone, k, cluster]
        + widths[everyone, k, cluster] * _OFFSETS[rng.integers(RAYS, size=cluster.shape)]
        for k in (2, 3)
    ]
    shift_hz = paths.doppler_hz(
        velocity, np.radians(_folded(arrival[0])), np.radians(arrival[1]), carrier_ghz
    )
    phase = 2 * np.pi * rng.random(power.shape)
    return Rays(
        power, phase, np.radians(zenith), np.radians(azimuth), tap, delay_ns / 1e9, shift_hz
    )


def ray_powers(
    share: np.ndarray, zenith_deg: np.ndarray, azimuth_deg: np.ndarray, gain_db: np.ndarray
) -> np.ndarray:
    """`(U, C, 20)`: the clusters' shares after the element's pattern, scaled to each gain."""
    power = share[..., None] * element_gain(zenith_deg, azimuth_deg)
    power[:, 0] *= RAYS * (np.arange(RAYS) == 0)  # the line of sight is a single ray
    power *= (10 ** (gain_db / 10) / power.sum(axis=(1, 2)))[:, None, None]
    return power


def ray_shifts_hz(
    rays: Rays, positions: Positions, velocity: np.ndarray, carrier_ghz: float, doppler: str
) -> np.ndarray:
    """`(U, C, 20)`: the Doppler shift of each ray's tap, or with `"ray"` its own.

    The phases seed the pairing of the angles of arrival. So both choices take the same numbers from
    a drop's generator, and they can be compared on the same drops.
    """
    if doppler == "cluster":
        return rays.shift_hz[np.arange(len(rays.tap))[:, None, None], rays.tap]
    rng = np.random.default_rng(rays.phase[0, 0, :4].view(np.uint64))
    offsets = rng.permuted(np.broadcast_to(_OFFSETS, (2, *rays.tap.shape)), axis=3)
    scattered = np.arange(rays.tap.shape[1])[:, None] > 0
    centres, widths = positions.angles_deg[:, 2:, :, None], positions.spreads[:, 2:4, None, None]
    arrival = centres + widths * scattered * offsets.swapaxes(0, 1).astype(np.float32)
    zenith, azimuth = np.radians(arrival).swapaxes(0, 1)
    speed, heading = np.abs(velocity)[:, None, None], np.angle(velocity)[:, None, None]
    towards = np.abs(np.sin(zenith)) * np.cos(azimuth - heading.astype(np.float32))
    return speed * (carrier_ghz * 1e9 / speed_of_light) * towards


def _folded(zenith_deg: np.ndarray) -> np.ndarray:
    return 180 - np.abs(180 - np.abs(zenith_deg))


def sum_rays(rays: Rays, grid: Grid) -> Taps:
    shape = rays.delay_s.shape
    vectors = np.zeros((*shape, -(-grid.antennas // LANES), 2, LANES), np.float32)
    power, columns = np.zeros(shape), grid.antennas // grid.antenna_rows
    _sum_rays(*rays[:5], grid.antenna_rows, columns, vectors, power)
    lower = np.arange((grid.subcarriers + 1) // 2) - (grid.subcarriers - 1) / 2
    delays = np.exp(-2j * np.pi * grid.spacing_hz * lower * rays.delay_s[..., None])
    return Taps(vectors, power, 2 * np.pi * SLOT_S * rays.shift_hz, delays.astype(np.complex64))


def response(
    taps: Taps, users: np.ndarray, slot: int, grid: Grid, by_user: bool = False
) -> np.ndarray:
    """The channels of the `users` `(N, L)` of N drops, laid out as `Grid.blank` says."""
    channels, strides = grid.blank(users, by_user)
    users = np.ascontiguousarray(users, np.int64)
    _respond(*taps, users, slot, grid.shape[:2], strides, channels.reshape(-1))
    return channels


@part
def _unit(angle: float) -> complex:
    return complex(np.cos(angle), np.sin(angle))


@kernel
def _sum_rays(
    ray_power: np.ndarray,
    phase: np.ndarray,
    zenith: np.ndarray,
    azimuth: np.ndarray,
    tap: np.ndarray,
    rows: int,
    columns: int,
    vectors: np.ndarray,
    power: np.ndarray,
) -> None:
    total = np.empty((power.shape[1], rows, columns), np.complex128)
    along_row = np.empty(columns, np.complex128)
    for u in range(len(power)):
        total[:] = 0
        for c, m in np.ndindex(ray_power.shape[1:]):
            if ray_power[u, c, m] == 0:
                continue
            elevated = _unit(zenith[u, c, m])
            to_next_column = _unit(np.pi * elevated.imag * np.sin(azimuth[u, c, m]))
            to_next_row = _unit(np.pi * elevated.real)
            along_row[0] = np.sqrt(ray_power[u, c, m]) * _unit(phase[u, c, m])
            for column in range(1, columns):
                along_row[column] = along_row[column - 1] * to_next_column
            k, at_row = tap[u, c, m], 1 + 0j
            for row in range(rows):
                for column in range(columns):
                    total[k, row, column] += at_row * along_row[column]
                at_row *= to_next_row
        for k, row, column in np.ndindex(total.shape):
            value, b = total[k, row, column], row * columns + column
            vectors[u, k, b // LANES, 0, b % LANES] = value.real
            vectors[u, k, b // LANES, 1, b % LANES] = value.imag
            power[u, k] += value.real**2 + value.imag**2


@kernel
def _respond(
    vectors: np.ndarray,
    power: np.ndarray,
    turn: np.ndarray,
    delays: np.ndarray,
    users: np.ndarray,
    slot: int,
    shape: tuple[int, int],
    strides: tuple[int, int, int],
    entries: np.ndarray,
) -> None:
    """One antenna in each lane."""
    subcarriers, antennas = shape
    held, blocks, half = power.shape[2], vectors.shape[3], delays.shape[3]
    moved, weights = lane_rows(2 * held * blocks), np.empty((half, held), np.complex128)
    total = lane_rows(2 * subcarriers * blocks)
    for n in range(len(users)):
        for seat in range(users.shape[1]):
            u, taps = users[n, seat], 0
            if u < 0:
                continue
            for k in range(held):
                if power[n, u, k] > 0:
                    _move(vectors[n, u, k], _unit(turn[n, u, k] * slot), moved, taps * blocks)
                    for f in range(half):
                        weights[f, taps] = delays[n, u, k, f]
                    taps += 1
            _sum_taps(moved, weights, taps, subcarriers, blocks, total)
            _write(
                total, antennas, blocks, entries[n * strides[0] + seat * strides[1] :], strides[2]
            )


@part
def _write(total: np.ndarray, antennas: int, blocks: int, entries: np.ndarray, stride: int) -> None:
    """Copy one user's sums. Unsigned indices spare the test for a negative one."""
    at = np.uint64(0)
    for k in range(len(total) // 2):
        for lane in range(min(LANES, antennas - k % blocks * LANES)):
            entries[at] = complex(total[2 * k, lane], total[2 * k + 1, lane])
            at += np.uint64(stride)


@part
def _move(vector: np.ndarray, rotation: complex, moved: np.ndarray, first: int) -> None:
    for block in range(len(vector)):
        re, im = load(vector, 2 * block), load(vector, 2 * block + 1)
        store(moved, 2 * (first + block), re * rotation.real - im * rotation.imag)
        store(moved, 2 * (first + block) + 1, re * rotation.imag + im * rotation.real)


@part
def _sum_taps(
    moved: np.ndarray,
    weights: np.ndarray,
    taps: int,
    subcarriers: int,
    blocks: int,
    total: np.ndarray,
) -> None:
    """Subcarriers f and F - 1 - f have conjugate weights, so four real sums give both."""
    for f in range(len(weights)):
        for block in range(blocks):
            re_cos, re_sin, im_cos, im_sin = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
            for k in range(taps):
                at, weight = 2 * (k * blocks + block), weights[np.uint64(f), np.uint64(k)]
                re, im = load(moved, at), load(moved, at + 1)
                re_cos, re_sin = re_cos + re * weight.real, re_sin + re * weight.imag
                im_cos, im_sin = im_cos + im * weight.real, im_sin + im * weight.imag
            lower, upper = 2 * (f * blocks + block), 2 * ((subcarriers - 1 - f) * blocks + block)
            store(total, lower, re_cos - im_sin)
            store(total, lower + 1, im_cos + re_sin)
            store(total, upper, re_cos + im_sin)
            store(total, upper + 1, im_cos - re_sin)
