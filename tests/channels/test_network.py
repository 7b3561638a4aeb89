"""The network's pools: their layouts, their channels against the equation, and their files."""

import itertools
import pickle
import shutil

import numpy as np
import pytest
from conftest import ROOT

import lofi_gym
from lofi_gym.channels import TEST_SETS, held_test_set, open_source
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.network import lattice, placing, positions
from lofi_gym.channels.network.drops import NetworkDrops
from lofi_gym.channels.stored import identity
from lofi_gym.channels.urban.clusters import element_gain

NAMES = "dense-urban-network", "dense-urban-network-validation", "dense-urban-network-test"
GRID, MOTION = Grid(32, 2, 3, 20.0, 4), Motion(200, (3.0, 30.0), "ray")
STORED = ROOT / "tests" / "stored" / "network-pool-v1.npz"
both_layouts = pytest.mark.parametrize("sites", [7, 19])


@pytest.fixture
def pool():
    return open_source("dense-urban-network-validation")


def drawn(pool, seed=0, sites=7, grid=GRID, motion=MOTION):
    return pool.network_drop(np.random.default_rng(seed), grid, motion, sites)


def geometry_db(serving, total):
    return np.percentile(10 * np.log10(serving / (total - serving)), [5, 50, 95])


@both_layouts
def test_images_of_a_site_are_those_of_copies_of_the_layout(sites):
    sixth = np.exp(1j * np.pi / 3)
    shift = {7: 1 + 2 * sixth, 19: 3 + 2 * sixth}[sites]
    for a, b in itertools.product(range(-2, 3), repeat=2):
        moved = lattice.SITES[:sites] + (a + b * sixth) * shift
        np.testing.assert_array_equal(lattice.site_at(moved, sites), np.arange(sites))


def test_a_user_sees_the_nearest_image_of_each_site():
    users = np.random.default_rng(0).uniform(-1.7, 1.7, (200, 2)) @ [1, 1j]
    images = lattice.nearest_images(users)
    assert (lattice.site_at(images, 19) == np.arange(19)[:, None]).all()
    a, b = np.mgrid[-9:10, -9:10].reshape(2, -1)
    points = a + b * np.exp(1j * np.pi / 3)
    for site in range(19):
        distances = np.abs(points[lattice.site_at(points, 19) == site, None] - users)
        np.testing.assert_allclose(np.abs(images[site] - users), distances.min(axis=0))


@both_layouts
def test_a_drop_keeps_the_strongest_links_and_all_the_interference(pool, sites):
    drop = drawn(pool, sites=sites, grid=GRID._replace(users=10))
    users = 30 * sites
    assert drop.links.shape == (users, 7) and drop.gains.shape == (users, 3 * sites)
    np.testing.assert_array_equal(drop.links[:, 0], np.arange(users) // 10)
    assert all(len(set(row)) == 7 for row in drop.links)
    stored = 10 ** (drop.channels.positions.gain_centi_db / 1000)
    assert len(np.unique(stored, axis=0)) == users
    real = np.take_along_axis(drop.gains, drop.links, axis=1)
    np.testing.assert_allclose(real, -np.sort(-stored, axis=1)[:, :7])
    for way in range(3):  # so reuse 3 meets the same interference in both layouts
        facing = np.arange(3 * sites) % 3 == (drop.links[:, :1] + way) % 3
        np.testing.assert_allclose((drop.gains * facing).sum(axis=1), stored[:, way::3].sum(axis=1))


def test_seven_links_that_face_one_way_lose_no_interference():
    gain_centi_db = np.where(np.arange(57) % 3, -12_000, -10_000).astype(np.int16)[None]
    links, gains = placing.place(gain_centi_db, np.array([4]), 7)
    assert sorted(links[0]) == list(range(1, 21, 3))
    np.testing.assert_allclose(gains[0, links[0]], 1e-10)
    np.testing.assert_allclose(gains.sum(), 19e-10 + 38e-12)


@both_layouts
def test_the_map_agrees_with_the_lines_of_sight(pool, sites):
    """A line of sight leaves the sector that the drop names towards the user on the map."""
    drop = drawn(pool, sites=sites, grid=GRID._replace(users=20))
    rays, _ = drop.channels.rays()
    direct = rays.power[:, 0, 0] > 0
    sector, user = drop.links.ravel()[direct], np.nonzero(direct)[0] // 7
    sixth = np.exp(1j * np.pi / 3)
    copies = 200 * {7: 1 + 2 * sixth, 19: 3 + 2 * sixth}[sites] * np.r_[0, sixth ** np.arange(6)]
    offsets = ((drop.user_xy[user] - drop.site_xy[sector // 3]) @ [1, 1j])[:, None] - copies
    bearing = np.exp(1j * (rays.azimuth[direct, 0, 0] + np.radians(drop.facing_deg[sector])))
    agrees = np.abs(np.angle(offsets / bearing[:, None], deg=True)).min(axis=1) < 0.5
    assert len(agrees) > 200 and agrees[sector // 3 == user // 60].all()
    assert agrees.mean() > {7: 0.85, 19: 0.995}[sites]  # with 7, two sites can want one place


@both_layouts
def test_the_geometry_is_that_of_the_single_cell(sites):
    pool, cell = open_source(NAMES[0]), 10 ** (open_source("dense-urban").positions.gain_db / 10.0)
    drop = drawn(pool, sites=sites, grid=GRID._replace(users=1400 // sites))
    ours = geometry_db(drop.gains.max(axis=1), drop.gains.sum(axis=1))
    np.testing.assert_allclose(ours, geometry_db(cell[:, 0], cell.sum(axis=1)), atol=1)
    assert drop.indoor.mean() == pytest.approx(0.8, abs=0.025)


@pytest.mark.parametrize("doppler", ["ray", "cluster"])
def test_channels_are_the_sum_of_their_rays(pool, doppler):
    grid = GRID._replace(users=1)
    drop = drawn(pool, grid=grid, motion=MOTION._replace(doppler=doppler))
    rays, shift_hz = drop.channels.rays()
    link = np.arange(147)[:, None, None]
    assert np.array_equal(shift_hz, rays.shift_hz[link, rays.tap]) == (doppler == "cluster")
    row, column = np.divmod(np.arange(32), 8)
    zenith, azimuth = rays.zenith[..., None], rays.azimuth[..., None]
    space = np.exp(1j * np.pi * (column * np.sin(zenith) * np.sin(azimuth) + row * np.cos(zenith)))
    band = np.exp(
        -2j * np.pi * rays.delay_s[link, rays.tap, None] * np.array([-1, 0, 1]) * 20e6 / 3
    )
    batch, gains = NetworkDrops([drop], grid), np.take_along_axis(drop.gains, drop.links, axis=1)
    for slot in 0, 1, 17, 50, 4001:
        waves = np.sqrt(rays.power) * np.exp(1j * (rays.phase + np.pi * shift_hz * slot / 1000))
        wanted = np.einsum("lcmf,lcmb->lfb", waves[..., None] * band, space, optimize=True)
        found = batch.at(slot)
        assert found.dtype == np.complex64 and found.shape == (1, 21, 7, 3, 32)
        error = np.mean(np.abs(found[0] - wanted.reshape(21, 7, 3, 32)) ** 2, axis=(2, 3)) / gains
        assert error.max() < 1e-4 and error.mean() < 2e-5


def test_amplitudes_are_absolute(pool):
    batch = NetworkDrops([drawn(pool, seed) for seed in range(4)], GRID)
    power = np.mean([np.abs(batch.at(slot)) ** 2 for slot in range(0, 30_000, 1000)], (0, 4, 5))
    ratio = power / np.take_along_axis(batch.gains, batch.links, axis=2)
    np.testing.assert_allclose(ratio.mean(axis=(0, 1)), 1, atol=0.04)


def test_sectors_of_one_site_share_their_rays(pool):
    drop = drawn(pool, grid=GRID._replace(users=5))
    rays, shift_hz = drop.channels.rays()
    facing = np.radians(drop.facing_deg[drop.links.ravel()])[:, None, None]
    pattern = element_gain(np.degrees(rays.zenith), np.degrees(rays.azimuth))
    errors_db = []
    for user, (k, other) in itertools.product(range(105), itertools.combinations(range(7), 2)):
        a, b = 7 * user + k, 7 * user + other
        shared = drop.links[user, k] // 3 == drop.links[user, other] // 3
        for array in rays.phase, rays.delay_s, rays.zenith, shift_hz:
            assert np.array_equal(array[a], array[b]) == shared
        if shared:
            apart = rays.azimuth[a] + facing[a] - rays.azimuth[b] - facing[b]
            np.testing.assert_allclose(np.exp(1j * apart), 1)
            # Without their patterns, both sectors have the same path gain.
            first, second = ((rays.power[link] / pattern[link]).sum() for link in (a, b))
            errors_db.append(10 * np.log10(first / second))
    assert len(errors_db) > 200 and np.percentile(np.abs(errors_db), 99) < 0.3


def test_a_slot_depends_only_on_its_drop(pool):
    drops = [drawn(pool, seed) for seed in range(2)]
    batch = NetworkDrops(drops, GRID)
    wanted = [batch.at(slot)[1].copy() for slot in range(40)]
    alone = NetworkDrops([pickle.loads(pickle.dumps(drops[1]))], GRID)
    copied = pickle.loads(pickle.dumps(batch))
    for slot in np.random.default_rng(0).permutation(40):
        np.testing.assert_array_equal(alone.at(slot)[0], wanted[slot])
        np.testing.assert_array_equal(copied.at(slot)[1], wanted[slot])
    longer = drawn(pool, 0, motion=MOTION._replace(horizon=10**9))
    np.testing.assert_array_equal(longer.content(), drops[0].content())
    assert not np.array_equal(drops[0].content(), drops[1].content())


def test_a_layout_that_it_cannot_give_is_refused(pool):
    for sites in 1, 3, 37, 7.0, "7":
        with pytest.raises(ValueError, match="needs sites=7 or sites=19"):
            drawn(pool, sites=sites)
    pool.check_layout(19, Grid(32, 42))
    with pytest.raises(ValueError, match=r"need 2,451 positions, .* only 2,400; use --users 42"):
        pool.check_layout(19, Grid(32, 43))


def test_it_refuses_the_single_cell_and_the_partition():
    for make in lofi_gym.MuMimoCellEnv, lofi_gym.MuMimoSchedulingEnv:
        with pytest.raises(ValueError, match="channels of a whole network"):
            make(channels=NAMES[0]).reset(seed=0)


def test_the_three_pools_share_nothing_and_the_test_pool_is_known_by_content(tmp_path):
    training, validation, test = map(open_source, NAMES)
    assert pickle.loads(pickle.dumps(training)).hold_out(210)[1] is validation
    for pair in (training, validation), (training, test), (validation, test), test.hold_out(210):
        assert not identity.overlap(*pair)
    files = [ROOT / "lofi_gym" / "channels" / "data" / f"{name}.npz" for name in NAMES]
    assert sum(file.stat().st_size for file in files) <= 8e6
    copy = open_source(shutil.copy(files[2], tmp_path / "mine.npz"))
    assert held_test_set(copy) == held_test_set(copy.hold_out(1)[1]) == NAMES[2] in TEST_SETS
    assert held_test_set(training) is None and held_test_set(validation) is None


def test_a_stored_pool_opens_whole():
    source = open_source(STORED)
    assert source.parameters["Distance between sites"] == "500 m" and source.sizes == {"users": 1}
    with np.load(STORED) as arrays:
        for name, array in source.positions._asdict().items():
            np.testing.assert_array_equal(array, arrays[name])
        serving_db = arrays["gain_centi_db"][:, 0] / 100
    drop = drawn(source, grid=Grid(4, 1))
    np.testing.assert_allclose(np.sort(10 * np.log10(drop.gains.max(axis=1))), np.sort(serving_db))
    assert NetworkDrops([drop], Grid(4, 1)).at(3).all()
    with pytest.raises(ValueError, match="only 21; make a larger pool"):
        source.check_layout(19, Grid(4, 1))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("format_version", lambda _: positions.FORMAT_VERSION + 1, "upgrade lofi-gym"),
        ("gain_centi_db", lambda array: array[:, :21], "gain_centi_db is not int16 of shape"),
        ("gain_centi_db", lambda array: array[:, ::-1], "not served by its strongest"),
        ("xy_m", lambda array: array * np.float16("nan"), "xy_m has a value"),
        ("cluster_power", lambda array: array[1:], "cluster_power is not float16 of shape"),
        ("origin", lambda array: array[:-3], "damaged pool"),
        ("indoor", lambda array: array.astype(object), "damaged pool"),
        ("spreads", None, "spreads"),
    ],
)
def test_a_damaged_pool_is_refused(tmp_path, name, change, message):
    with np.load(STORED) as archive:
        arrays = {key: array for key, array in archive.items() if key != name}
        if change:
            arrays[name] = change(archive[name])
    np.savez(tmp_path / "bad.npz", **arrays)
    with pytest.raises(ValueError, match=message):
        lofi_gym.load_channels(tmp_path / "bad.npz")
