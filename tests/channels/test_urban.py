"""The dense-urban pools: their channels against the equation, their gains, and their files."""

import pickle
import shutil

import numpy as np
import pytest
from conftest import ROOT
from scipy.special import j0

import lofi_gym
from lofi_gym.channels import TEST_SETS, held_test_set, open_source
from lofi_gym.channels.drops import Drop, Drops
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.sources import Mixture
from lofi_gym.channels.stored import identity
from lofi_gym.channels.urban import clusters, positions

NAMES = "dense-urban", "dense-urban-validation", "dense-urban-test"
GRID, MOTION = Grid(32, 10, 13, 20.0, 4), Motion(2000, (3.0, 30.0))
STORED = ROOT / "tests" / "stored" / "urban-pool-v1.npz"


@pytest.fixture
def pool():
    return open_source("dense-urban-validation")


def everyone(count, users):
    return np.tile(np.arange(users), (count, 1))


def summed_rays(rays, slot, grid):
    """`(F, B, U)`, ray by ray."""
    row, column = np.divmod(np.arange(grid.antennas), grid.antennas // grid.antenna_rows)
    hz = (np.arange(grid.subcarriers) - (grid.subcarriers - 1) / 2) * grid.spacing_hz
    user = np.arange(len(rays.tap))[:, None, None]
    zenith, azimuth = rays.zenith[..., None], rays.azimuth[..., None]
    space = np.exp(1j * np.pi * (column * np.sin(zenith) * np.sin(azimuth) + row * np.cos(zenith)))
    band = np.exp(-2j * np.pi * rays.delay_s[user, rays.tap][..., None] * hz)
    turned = rays.phase + 2 * np.pi * rays.shift_hz[user, rays.tap] * slot * 0.5e-3
    return np.einsum("ucm,ucmb,ucmf->fbu", np.sqrt(rays.power) * np.exp(1j * turned), space, band)


@pytest.mark.parametrize(
    "grid", [GRID, Grid(1, 3), Grid(21, 18, 4, 100.0, 3), Grid(64, 2, 2, 5.0, 1)], ids=str
)
def test_channels_are_the_sum_of_their_rays(pool, grid):
    rng, rays = np.random.default_rng(0), []
    for _ in range(2):
        users = pool.positions.take(rng.choice(3000, grid.users))
        rays.append(clusters.draw_rays(rng, users, rng.normal(0, 9, grid.users) + 2j, 4.0))
    drops = Drops([Drop(clusters.sum_rays(drawn, grid)) for drawn in rays], grid, 10)
    asked = rng.integers(-1, grid.users, (2, 7))
    asked[0, 0] = -1
    for slot in 0, 7, 100_000:
        channels = drops.at(slot, asked)
        assert channels.dtype == np.complex128 and channels.flags.c_contiguous
        for found, drawn, seats in zip(channels, rays, asked, strict=True):
            amplitude = np.sqrt(drawn.power.sum(axis=(1, 2)))[seats]
            wanted = summed_rays(drawn, slot, grid)[..., seats] * (seats >= 0)
            np.testing.assert_allclose(found / amplitude, wanted / amplitude, atol=1e-5)


def test_rays_follow_their_clusters(pool):
    users = pool.positions.take(np.arange(200))
    rays = clusters.draw_rays(np.random.default_rng(0), users, np.zeros(200), 4.0)
    np.testing.assert_allclose(10 * np.log10(rays.power.sum(axis=(1, 2))), users.gain_db[:, 0])
    azimuth_deg = np.degrees(rays.azimuth)
    np.testing.assert_allclose(azimuth_deg.mean(axis=2), users.angles_deg[:, 1], atol=1e-6)
    np.testing.assert_allclose(azimuth_deg[:, 1].std(axis=1), users.spreads[:, 1], rtol=1e-3)
    assert ((rays.power[:, 0] > 0).sum(axis=1) == (users.cluster_power[:, 0] > 0)).all()
    for u in range(200):  # table 7.5-5: the strongest cluster has three delays
        c = 1 + users.cluster_power[u, 1:].argmax()
        late_ns = 1e9 * rays.delay_s[u, rays.tap[u, c]] - float(users.delay_ns[u, c])
        wanted = np.repeat([0, 1.28, 2.56], [10, 6, 4]) * float(users.spreads[u, 4])
        np.testing.assert_allclose(np.sort(late_ns), wanted, atol=1e-6)


def test_the_element_has_the_pattern_of_the_standard():
    zenith, azimuth = np.array([[90, 90, 122.5, 90, 90], [0, 32.5, 0, 180, -392.5]])
    gain_db = 10 * np.log10(clusters.element_gain(zenith, azimuth))
    np.testing.assert_allclose(gain_db, [8, 5, 5, -22, 5])


def test_amplitudes_are_absolute(pool):
    rng = np.random.default_rng(1)
    drops = Drops([pool.drop(rng, GRID, MOTION) for _ in range(60)], GRID, MOTION.horizon)
    assert [gain.shape for gain in drops.gains] == [(60, 10), (60, 10, 6), (60, 10)]
    slots = range(0, 20_000, 500)
    power = np.mean([np.abs(drops.at(t, everyone(60, 10))) ** 2 for t in slots], axis=(0, 2, 3))
    assert np.mean(power / drops.gains.serving) == pytest.approx(1, abs=0.04)
    assert np.percentile(np.abs(drops.power / (32 * power) - 1), 90) < 0.15
    assert all(len(set(row)) == 10 for row in drops.gains.serving)


def test_outdoor_users_age_as_their_speed_says_and_indoor_users_can_stand(pool):
    rng, grid = np.random.default_rng(2), Grid(8, 600, 4)
    users = pool.positions.take(
        np.flatnonzero(~pool.positions.indoor)[:500].tolist() + list(range(100))
    )
    drops = Drops([pool.drop_at(rng, users, grid, Motion(9, (0.0, 30.0)))], grid, 9)
    first, later = (drops.at(slot, everyone(1, 600))[0] for slot in (0, 4))
    np.testing.assert_array_equal(first[..., users.indoor], later[..., users.indoor])
    correlation = (first.conj() * later).sum(axis=(0, 1)) / (np.abs(first) ** 2).sum(axis=(0, 1))
    # Uniform headings give Clarke's J0. Rays from above or below turn a little slower.
    clarke = j0(2 * np.pi * 30 / 3.6 * 4e9 / 3e8 * 2e-3)
    assert clarke - 0.03 < correlation[:500].real.mean() < clarke + 0.12


@pytest.mark.parametrize("name", NAMES)
def test_gains_are_those_of_users_at_their_strongest_sector(name):
    stored = open_source(name).positions
    gain = 10 ** (stored.gain_db / 10.0)
    assert (np.diff(gain[:, :7], axis=1) <= 0).all() and (gain[:, 7] <= 50 * gain[:, 6]).all()
    assert stored.indoor.mean() == pytest.approx(0.8, abs=0.025)
    assert not stored.cluster_power[stored.indoor, 0].any()  # no line of sight through a wall
    np.testing.assert_allclose(stored.cluster_power.sum(axis=1, dtype=float), 1, atol=0.02)
    # The wall takes 20 dB, and up to 12.5 dB more are lost indoors. Upper floors win some back.
    walls_db = np.median(stored.gain_db[~stored.indoor, 0]) - np.median(
        stored.gain_db[stored.indoor, 0]
    )
    assert 18 < walls_db < 30
    direct = stored.cluster_power[:, 0] > 0.8
    assert np.percentile(np.abs(stored.angles_deg[direct, 1, 0]), 95) < 62
    assert (stored.angles_deg[direct, 0, 0] > 90).all()  # below the mast


def test_a_seed_fixes_a_drop_and_its_size_does_not_depend_on_the_horizon(pool):
    def drop(seed, horizon):
        return pool.drop(np.random.default_rng(seed), GRID, MOTION._replace(horizon=horizon))

    np.testing.assert_array_equal(drop(0, 10).content(), drop(0, 10**9).content())
    assert not np.array_equal(drop(0, 10).content(), drop(1, 10).content())


def test_snapshots_serve_the_partition(pool):
    channels = pool.sample(np.random.default_rng(0), 40, 16, 64, subcarriers=3, antenna_rows=2)
    power_db = 10 * np.log10(np.mean(np.abs(channels) ** 2, axis=(1, 2)))
    assert np.median(power_db) == pytest.approx(np.median(pool.positions.gain_db[:, 0]), abs=1)
    assert len(np.unique(power_db)) == 40 * 64


def test_only_urban_pools_have_gains(pool):
    other = open_source("geometric")
    assert pool.has_gains and Mixture([pool, pool]).has_gains
    assert not other.has_gains and not Mixture([pool, other]).has_gains
    assert Drops([other.drop(np.random.default_rng(0), GRID, MOTION)], GRID, 5).gains is None
    assert other.parameters == {} and pool.parameters["Distance between sites"] == "200 m"
    assert not pool.caveats(GRID) and "46 separate" in pool.caveats(Grid(64, 64))[0]


def test_the_three_pools_share_nothing_and_the_test_pool_is_known_by_content(tmp_path):
    training, validation, test = map(open_source, NAMES)
    assert pickle.loads(pickle.dumps(training)).hold_out(10)[1] is validation
    assert training.hold_out(10)[0] is training
    for pair in (training, validation), (training, test), (validation, test), test.hold_out(10):
        assert not identity.overlap(*pair)
    copy = shutil.copy(ROOT / "lofi_gym/channels/data/dense-urban-test.npz", tmp_path / "mine.npz")
    assert held_test_set(open_source(copy)) == "dense-urban-test" in TEST_SETS
    assert held_test_set(training) is None and held_test_set(validation) is None


def test_a_stored_pool_opens_whole():
    source = open_source(STORED)
    assert source.parameters["Channel model"].endswith("UMi")
    assert source.parameters["Carrier frequency"] == "28 GHz"
    with np.load(STORED) as arrays:
        for name, array in source.positions._asdict().items():
            np.testing.assert_array_equal(array, arrays[name])
        serving_db = arrays["gain_db"][:, 0]
    drop = source.drop(np.random.default_rng(0), Grid(4, 12), MOTION)
    np.testing.assert_allclose(np.sort(10 * np.log10(drop.gains.serving)), np.sort(serving_db))
    with pytest.raises(ValueError, match="has only 12"):
        source.check(Grid(4, 13))
    with pytest.raises(ValueError, match="takes no key and no axes"):
        lofi_gym.load_channels(STORED, axes="ub")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("format_version", lambda _: positions.FORMAT_VERSION + 1, "upgrade lofi-gym"),
        ("gain_db", lambda array: array * np.float32("nan"), "gain_db has a value"),
        ("gain_db", lambda array: array[:, :5], "gain_db is not float32 of shape"),
        ("delay_ns", lambda array: -array - 1, "delay_ns has a value"),
        ("cluster_power", lambda array: 0 * array, "has no cluster"),
        ("cluster_power", lambda array: array[0], "cluster_power has shape"),
        ("origin", lambda array: array[:-3], "damaged pool"),
        ("indoor", lambda array: array.astype(object), "damaged pool"),
        ("spreads", None, "spreads"),
    ],
)
def test_a_damaged_pool_is_refused(tmp_path, name, change, message):
    with np.load(STORED) as archive:
        arrays = dict(archive)
    original = arrays.pop(name)
    np.savez(tmp_path / "bad.npz", **arrays, **({name: change(original)} if change else {}))
    with pytest.raises(ValueError, match=message):
        lofi_gym.load_channels(tmp_path / "bad.npz")
