"""Channels with a Doppler shift for each ray, against a plain sum over all rays."""

import pickle

import numpy as np
import pytest
from scipy.special import j0

from lofi_gym.channels import open_source
from lofi_gym.channels.drops import Drop, Drops
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.urban import anchors, clusters

GRID, MOTION = Grid(32, 10, 13, 20.0, 4), Motion(200, (3.0, 30.0), "ray")


@pytest.fixture
def pool():
    return open_source("dense-urban-validation")


def everyone(count, users):
    return np.tile(np.arange(users), (count, 1))


def summed_rays(rays, shift_hz, slots, grid):
    """`(slots, F, B, U)`, ray by ray."""
    row, column = np.divmod(np.arange(grid.antennas), grid.antennas // grid.antenna_rows)
    hz = (np.arange(grid.subcarriers) - (grid.subcarriers - 1) / 2) * grid.spacing_hz
    channels = np.zeros((len(slots), *grid.shape), complex)
    for u, c, m in zip(*np.nonzero(rays.power), strict=True):
        zenith, azimuth = rays.zenith[u, c, m], rays.azimuth[u, c, m]
        space = np.pi * (column * np.sin(zenith) * np.sin(azimuth) + row * np.cos(zenith))
        band = -2 * np.pi * rays.delay_s[u, rays.tap[u, c, m]] * hz
        time = rays.phase[u, c, m] + 2 * np.pi * shift_hz[u, c, m] * 0.5e-3 * np.array(slots)
        in_band = np.sqrt(rays.power[u, c, m]) * np.exp(1j * (time[:, None] + band))
        channels[..., u] += in_band[..., None] * np.exp(1j * space)
    return channels


@pytest.mark.parametrize(
    "grid", [GRID, Grid(1, 5), Grid(21, 5, 4, 100.0, 3), Grid(64, 5, 2, 5.0, 1)], ids=str
)
def test_channels_are_the_sum_of_rays_that_each_turn_at_their_own_rate(pool, grid):
    rng = np.random.default_rng(0)
    outdoor = np.flatnonzero(~pool.positions.indoor)
    users = pool.positions.take(np.r_[rng.choice(3000, grid.users - 3), rng.choice(outdoor, 3)])
    velocity = np.resize([0, 3, 30, 45, 200], grid.users) / 3.6 * np.exp(2j)
    rays = clusters.draw_rays(rng, users, velocity, 4.0)
    shift_hz = clusters.ray_shifts_hz(rays, users, velocity, 4.0, "ray")
    drops = Drops([Drop(anchors.in_blocks(rays, shift_hz, grid))], grid, 10)
    slots = [*range(35), 977, 20_003]
    found = np.array([drops.at(slot, everyone(1, grid.users))[0] for slot in slots])
    power = rays.power.sum(axis=(1, 2))
    error = np.mean(np.abs(found - summed_rays(rays, shift_hz, slots, grid)) ** 2, (1, 2)) / power
    assert error[0].max() < 1e-10 and error[:, 0].max() < 1e-10 and error[:35, 4].max() < 1e-10
    assert error.max() < 10**-4.2 and error.mean() < 10**-5.2
    np.testing.assert_allclose(drops.power[0], grid.antennas * power)


def test_shifts_follow_the_angles_of_arrival(pool):
    users = pool.positions.take(np.arange(1500))
    rng = np.random.default_rng(0)
    velocity = 10 * np.exp(2j * np.pi * rng.random(1500))
    rays = clusters.draw_rays(rng, users, velocity, 4.0)
    shift = clusters.ray_shifts_hz(rays, users, velocity, 4.0, "ray") / (10 * 4e9 / 299_792_458)
    zenith, azimuth = np.radians(users.angles_deg[:, 2:].astype(float)).swapaxes(0, 1)
    central = np.sin(zenith) * np.cos(azimuth - np.angle(velocity)[:, None])
    np.testing.assert_allclose(shift[:, 0, 0], central[:, 0], atol=1e-5)  # the line of sight
    # Across the heading, a small angle changes the shift by its own size in radians.
    across = (np.abs(central) < 0.1) & (np.sin(zenith) > 0.98) & (users.cluster_power > 0)
    across[:, 0] = False
    width = np.radians(users.spreads[np.nonzero(across)[0], 3].astype(float))
    np.testing.assert_allclose(shift[across].std(axis=1), width, rtol=0.1)
    correlation = np.average(
        np.cos(2 * shift), weights=rays.power / rays.power.sum((1, 2))[:, None, None]
    )
    assert j0(2) - 0.03 < correlation < j0(2) + 0.15


def test_a_slot_does_not_depend_on_the_order_the_batch_or_a_pickle(pool):
    rng = np.random.default_rng(1)
    drawn = [pool.drop(rng, GRID, MOTION) for _ in range(3)]
    slots = [*range(70), 10**6 + 1]
    in_order = Drops(drawn, GRID, MOTION.horizon)
    wanted = {slot: in_order.at(slot, everyone(3, 10)) for slot in slots}
    batch = pickle.loads(pickle.dumps(in_order))
    for slot in rng.permutation(slots):
        asked = rng.integers(-1, 10, (2, 6))
        pairs = zip(wanted[slot][1:], asked, strict=True)
        expected = np.array([channel[..., seats] * (seats >= 0) for channel, seats in pairs])
        np.testing.assert_array_equal(batch.at(slot, asked, slice(1, 3)), expected)
        by_user = batch.at(slot, asked, slice(1, 3), by_user=True)
        np.testing.assert_array_equal(by_user[asked >= 0], np.moveaxis(expected, 3, 1)[asked >= 0])
        alone = Drops(pickle.loads(pickle.dumps(drawn[2:])), GRID, 1).at(slot, everyone(1, 10))
        np.testing.assert_array_equal(alone[0], wanted[slot][2])
    assert len(pickle.dumps(batch)) == len(pickle.dumps(Drops(drawn, GRID, 10**9)))


def test_both_dopplers_start_from_the_same_drop(pool):
    drops, next_numbers = [], []
    for doppler in "cluster", "ray":
        rng = np.random.default_rng(2)
        drops.append(pool.drop(rng, GRID, Motion(200, (0.0, 30.0), doppler)))
        next_numbers.append(rng.random())
    assert next_numbers[0] == next_numbers[1]
    amplitude = np.sqrt(drops[0].gains.serving)
    (cluster, cluster_later), (ray, ray_later) = (
        [Drops([drop], GRID, 200).at(slot, everyone(1, 10))[0] / amplitude for slot in (0, 199)]
        for drop in drops
    )
    np.testing.assert_allclose(ray, cluster, atol=1e-4)
    standing = (cluster == cluster_later).all(axis=(0, 1))
    assert standing.any() and not standing.all()
    np.testing.assert_array_equal(ray_later[..., standing], ray[..., standing])
    assert np.abs(ray_later - cluster_later)[..., ~standing].mean() > 0.1


def test_content_tells_drops_and_speeds_apart(pool):
    def content(seed, motion):
        return pool.drop(np.random.default_rng(seed), GRID, motion).content()

    np.testing.assert_array_equal(content(0, MOTION), content(0, MOTION._replace(horizon=10**9)))
    assert not np.array_equal(content(0, MOTION), content(1, MOTION))
    assert not np.array_equal(content(0, MOTION), content(0, MOTION._replace(speed_kmh=(4, 30))))


def test_an_unknown_doppler_is_refused(pool):
    with pytest.raises(ValueError, match="doppler must be cluster or ray; got 'rays'"):
        pool.check(GRID, MOTION._replace(doppler="rays"))
