"""Channels over frequency, array rows and time: against their equation, Sionna RT and 3GPP."""

import importlib.util
import re

import numpy as np
import pytest
from conftest import ROOT
from scipy.special import j0

import lofi_gym
from lofi_gym.channels.drops import Drops
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.traced import paths, raytrace, sites
from lofi_gym.channels.traced.pool import TracedPool

needs_the_tracer = pytest.mark.skipif(
    not importlib.util.find_spec("mitsuba"), reason="needs the raytrace extra"
)


def over_time(drops, horizon):
    everyone = np.tile(np.arange(drops.grid.users), (len(drops.power), 1))
    return np.stack([drops.at(slot, everyone) for slot in range(horizon)], axis=1)


def test_a_formed_channel_and_its_power_follow_the_equation(rng):
    grid, shape = Grid(6, 19, 5, 40.0, 2), (19, 3)
    gain = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    across, up, delay_s, shift_hz = (
        rng.uniform(-1, 1, shape) * scale for scale in (1, 1, 2e-7, 300)
    )
    turned = paths.rotations(gain, (across, up), delay_s, shift_hz, grid)[None]
    t, f, b = (each[..., None, None] for each in np.ogrid[:23, :5, :6])
    phase = np.pi * (b % 3 * across + b // 3 * up) - 2 * np.pi * (
        (f - 2) * 8e6 * delay_s - t * 5e-4 * shift_hz
    )
    wanted = np.sum(gain * np.exp(1j * phase), axis=-1)
    found = [paths.response(turned, np.arange(19)[None], slot, grid)[0] for slot in range(23)]
    np.testing.assert_allclose(found, wanted, atol=1e-11)
    np.testing.assert_allclose(
        paths.mean_power(turned, grid, 23)[0], np.mean(np.sum(np.abs(wanted) ** 2, 2), (0, 1))
    )


def test_the_middle_subcarrier_is_the_narrowband_channel():
    narrow, wide = (
        lofi_gym.load_channels("city").sample(np.random.default_rng(0), 4, 8, 5, subcarriers=n)
        for n in (1, 3)
    )
    np.testing.assert_allclose(wide[:, 1], narrow, rtol=1e-9)


@pytest.mark.parametrize("name", ["geometric", "city-sub6", "umi", "uma"])
def test_users_who_move_in_any_direction_fade_as_in_jakes_model(rng, name):
    if name in ("umi", "uma"):
        pytest.importorskip("sionna.phy")
    source, grid, motion = lofi_gym.load_channels(name), Grid(2, 100), Motion(41, (20.0, 20.0))
    trace = over_time(Drops([source.drop(rng, grid, motion) for _ in range(4)], grid, 41), 41)[
        :, :, 0
    ]
    trace /= np.sqrt(np.mean(np.abs(trace) ** 2, axis=(1, 2), keepdims=True))
    for lag in 3, 6, 11:
        wanted = j0(2 * np.pi * 20 / 3.6 * 3.5e9 / 3e8 * lag * 5e-4)
        assert np.mean(trace[:, lag:] * trace[:, :-lag].conj()).real == pytest.approx(
            wanted, abs=0.12
        )


def test_the_3gpp_models_repeat_with_a_seed_and_run_in_both_problems():
    pytest.importorskip("sionna.phy")
    source = lofi_gym.load_channels("umi")
    first, again, other = (
        source.sample(np.random.default_rng(s), 20, 8, 6, subcarriers=2, antenna_rows=2)
        for s in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other, atol=0)
    # Users spread far less in elevation than in azimuth, so a column's antennas agree in phase.
    turns = [np.mean(np.exp(1j * np.angle(first[:, :, step] / first[:, :, 0]))) for step in (4, 1)]
    assert abs(turns[0]) > 0.7 > abs(turns[1])
    exact, chance = lofi_gym.evaluate(
        ["exact", "random"], channels="uma", users=6, realizations=8, snr_db=20
    ).rows
    assert exact["gap"] == 0 < chance["gap"]
    fair, chance = lofi_gym.evaluate(
        ["pf", "random"], preset="cell", channels="umi", horizon=60, realizations=2
    ).rows
    assert fair["geomean"] > chance["geomean"]


@pytest.fixture(scope="module")
def munich():
    site, settings = sites.SHIPPED["city-sub6"].sites[0], sites.SHIPPED["city-sub6"].settings
    scene = raytrace.open_site(site, settings)
    return (
        scene,
        site,
        settings,
        raytrace._draw_positions(scene, site, settings, np.random.default_rng(0)),
    )


@needs_the_tracer
def test_a_positions_paths_do_not_depend_on_its_batch(munich):
    scene, _, settings, points = munich
    alone, crowded = (
        raytrace.trace_points(scene, points[:count], settings)[0][:60] for count in (60, 250)
    )
    assert np.count_nonzero(alone) > 300
    np.testing.assert_allclose(crowded, alone, rtol=0.02, atol=0)


@needs_the_tracer
def test_the_formed_channel_is_sionnas_own_response(munich, rng):
    import sionna.rt as rt

    scene, site, settings, points = munich
    points = points[:60][raytrace.trace_points(scene, points[:60], settings)[0].any(axis=1)][:20]
    gain, geometry = raytrace.path_arrays(raytrace.solve(scene, points, settings, 10**6), 20)
    geometry[..., 2] -= np.radians(site.facing_deg)
    origin = {"settings": vars(settings)}
    pool = TracedPool.from_paths(
        gain, geometry[..., 0], geometry[..., 1:], np.zeros(20, int), origin
    )
    grid, velocity = Grid(8, 20, 5, 50.0, 2), paths.velocities(rng, 20, Motion(30, (5, 40)))
    turned = pool.rotations(np.arange(20), grid, velocity)[None]
    ours = np.array(
        [paths.response(turned, np.arange(20)[None], slot, grid)[0] for slot in range(30)]
    )

    plain, mast = scene.tx_array, scene.get("mast")
    scene.tx_array = rt.PlanarArray(num_rows=2, num_cols=4, pattern="iso", polarization="V")
    mast.orientation = [float(np.radians(site.facing_deg)), 0.0, 0.0]
    for k, (point, v) in enumerate(zip(points.tolist(), velocity.tolist(), strict=True)):
        scene.add(rt.Receiver(f"moving{k}", position=point, velocity=[v.real, v.imag, 0.0]))
    found = rt.PathSolver()(
        scene, max_depth=settings.depth, samples_per_src=settings.rays, refraction=False
    )
    place = scene.tx_array.normalized_positions.numpy()
    scene.tx_array, mast.orientation = plain, [0.0, 0.0, 0.0]
    for k in range(20):
        scene.remove(f"moving{k}")
    offsets_hz = (np.arange(5) - 2) * 1e7
    theirs = found.cfr(offsets_hz, 2000, 30, normalize_delays=False, out_type="numpy")[:, 0, 0]
    theirs = theirs[:, np.lexsort((place[1], place[2]))].transpose(2, 3, 1, 0)
    # We count delays from each user's first path, and phases from the first antenna.
    first_s = np.where(gain != 0, geometry[..., 0], np.inf).min(axis=1)
    theirs = theirs * np.exp(2j * np.pi * offsets_hz[:, None, None] * first_s)
    zenith = pool.geometry.angles[0] * np.pi / 2**15
    turned[..., 0] *= np.exp(-1j * np.pi * (1.5 * pool.direction + 0.5 * np.cos(zenith)))
    centred = np.array(
        [paths.response(turned, np.arange(20)[None], slot, grid)[0] for slot in range(30)]
    )
    error = np.linalg.norm((centred - theirs).reshape(-1, 20), axis=0) / np.linalg.norm(
        theirs.reshape(-1, 20), axis=0
    )
    print("largest relative error", error.max())
    assert error.max() < 0.01 and np.abs(ours[0] - ours[-1]).max() > 0.1 * np.abs(ours).max()


def recipe(name):
    """The code and the axes of an export recipe in the manual."""
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    return re.search(rf"^\| {name}.*?\| `(.*?)` \| `--axes (\S+)` \|", page, re.M).groups()


@needs_the_tracer
def test_the_recipe_for_sionna_rt(munich, tmp_path, monkeypatch, rng):
    import sionna.rt as rt

    monkeypatch.chdir(tmp_path)
    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=8, pattern="iso", polarization="V")
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("mast", position=[-30, 0, 10]))
    for k in range(3):
        scene.add(rt.Receiver(f"user{k}", position=[10.0 * k, k - 1.0, 1.5]))
    found, frequencies = rt.PathSolver()(scene, samples_per_src=10**4), np.array([-1e6, 1e6])
    code, axes = recipe("Sionna RT")
    exec(code, {"np": np, "paths": found, "frequencies": frequencies})
    real, imag = (part.numpy()[:, 0, 0, :, 0] for part in found.cfr(frequencies))
    source = lofi_gym.load_channels("h.npy", axes=axes)
    np.testing.assert_allclose(source.values, (real + 1j * imag).swapaxes(1, 2), rtol=1e-5)
    assert source.values.shape == (3, 2, 8) and not source.notes


def test_the_recipe_for_sionna_phy(tmp_path, monkeypatch):
    pytest.importorskip("sionna.phy")
    from sionna.phy import channel, ofdm

    monkeypatch.chdir(tmp_path)
    grid = ofdm.ResourceGrid(num_ofdm_symbols=2, fft_size=4, subcarrier_spacing=3e4, num_tx=3)
    h_freq = channel.GenerateOFDMChannel(channel.RayleighBlockFading(1, 8, 3, 1), grid)(5)
    code, axes = recipe("Sionna PHY")
    exec(code, {"np": np, "h_freq": h_freq})
    wanted = h_freq.numpy()[:, 0, :, :, 0, 0].transpose(0, 3, 1, 2)
    np.testing.assert_array_equal(lofi_gym.load_channels("h.npy", axes=axes).values, wanted)


@pytest.mark.parametrize("stations", [1, 2])
def test_the_recipe_for_deepmimo(tmp_path, monkeypatch, rng, stations):
    deepmimo = pytest.importorskip("deepmimo")
    monkeypatch.chdir(tmp_path)
    azimuth = rng.uniform(-60, 60, (stations, 7, 1))

    def made(azimuth):  # one path for each user, so nothing is downloaded
        level = dict.fromkeys(("power", "phase", "delay", "aoa_az", "inter"), 0 * azimuth)
        flat = dict.fromkeys(("aoa_el", "aod_el"), 0 * azimuth + 90)
        places = {"rx_pos": np.ones((7, 3)), "tx_pos": np.zeros((1, 3))}
        return deepmimo.Dataset(
            level | flat | places | {"aod_az": azimuth, "scene": deepmimo.Scene()}
        )

    dataset = made(azimuth[0]) if stations == 1 else deepmimo.MacroDataset(list(map(made, azimuth)))
    code, axes = recipe("DeepMIMO 4, one" if stations == 1 else "DeepMIMO 4, several")
    parameters = deepmimo.ChannelParameters(bs_antenna={"shape": [16, 1]})
    exec(code, {"np": np, "dataset": dataset, "parameters": parameters})
    vectors = lofi_gym.load_channels("h.npy", axes=axes).vectors
    wanted = np.exp(1j * np.pi * np.arange(16) * np.sin(np.radians(azimuth[0])))
    np.testing.assert_allclose(vectors / vectors[:, :1], wanted, atol=1e-4)
