"""Traced pools: those that ship, how users are drawn from one, and the tracer."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

import lofi_gym
from lofi_gym.channels.traced import sites
from lofi_gym.channels.traced.pool import TracedPool


@pytest.mark.parametrize(
    ("name", "least"), [("city", (22_448, 5000)), ("city-sub6", (12_000, 4000))]
)
def test_the_cities_are_large_apart_and_small_on_disk(name, least):
    city, test = map(lofi_gym.load_channels, (name, f"{name}-test"))
    assert len(city.gain) >= least[0] and len(set(city.site)) > 2 and len(test.gain) >= least[1]
    assert city.origin["settings"] == vars(sites.SHIPPED[name].settings)
    scenes = [{site["scene"] for site in pool.origin["sites"]} for pool in (city, test)]
    assert not scenes[0] & scenes[1]
    data = Path(lofi_gym.__file__).parent / "channels" / "data"
    assert sum(file.stat().st_size for file in data.iterdir()) <= 20e6  # the wheel has 22 MB


@pytest.mark.parametrize("antennas", [3, 600])
def test_a_traced_realization_has_distinct_users_of_one_site(rng, antennas):
    site = np.repeat([0, 1, 2], [3000, 3, 6000])
    gain = np.column_stack([np.arange(1, len(site) + 1), np.zeros(len(site))]).astype(complex)
    direction = rng.uniform(-1, 1, gain.shape)
    channels = TracedPool(gain, direction, site, {}).sample(rng, 600, antennas, 5)
    rows = channels[:, 0].real.round().astype(int) - 1
    assert all(len(set(users)) == 5 and len(set(site[users])) == 1 for users in rows)
    np.testing.assert_allclose(np.bincount(site[rows[:, 0]]) / 600, [1 / 3, 0, 2 / 3], atol=0.07)
    phase = np.pi * np.arange(antennas)[:, None] * direction[rows, 0][:, None]
    np.testing.assert_allclose(channels, (rows + 1)[:, None] * np.exp(1j * phase), rtol=1e-9)


def test_a_traced_pool_opens_as_it_was_saved(tmp_path):
    city = lofi_gym.load_channels("city-test")
    city.save(tmp_path / "pool.npz")
    samples = (
        s.sample(np.random.default_rng(0), 3, 8, 4)
        for s in (city, lofi_gym.load_channels(tmp_path / "pool.npz"))
    )
    np.testing.assert_array_equal(*samples)


@pytest.mark.skipif(not importlib.util.find_spec("mitsuba"), reason="needs the raytrace extra")
def test_traced_paths_over_open_ground_match_geometry(python, tmp_path):
    (tmp_path / "flat.xml").write_text(
        """<scene version="2.1.0">
        <bsdf type="itu-radio-material" id="floor"><string name="type" value="brick"/></bsdf>
        <shape type="ply" id="ground"><string name="filename" value="flat.ply"/>
        <boolean name="face_normals" value="true"/><ref id="floor" name="bsdf"/></shape></scene>"""
    )
    (tmp_path / "flat.ply").write_text(
        "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\n"
        "property float z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n"
        "-900 -900 0\n900 -900 0\n0 900 0\n3 0 1 2\n"
    )
    flags = "--scene flat.xml --site 0 0 90 --frequency-ghz 50 --positions 20"
    flags += " --ahead-m 30 --length-m 0.1 --width-m 40"
    done = python("-m", "lofi_gym.cli.raytrace", *flags.split(), "--out", "pool.npz")
    assert "brick has no data at 50 GHz" in done.stderr
    pool = lofi_gym.load_channels(tmp_path / "pool.npz")
    assert ((pool.gain != 0).sum(axis=1) == 2).all()
    distance = np.hypot(30, 10 - 1.65) / np.sqrt(1 - pool.direction[:, 0] ** 2)
    np.testing.assert_allclose(
        np.abs(pool.gain[:, 0]), 3e8 / 50e9 / (4 * np.pi * distance), rtol=0.01
    )
