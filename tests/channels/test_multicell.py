"""The maker of urban pools, and its command."""

import re
import sys

import numpy as np
import pytest

from lofi_gym.channels import open_source
from lofi_gym.channels.grid import Motion
from lofi_gym.channels.network import making
from lofi_gym.channels.urban import multicell
from lofi_gym.channels.urban.positions import LayoutSettings
from lofi_gym.cli import pool


@pytest.fixture
def sionna():
    return pytest.importorskip("sionna.phy")


def test_the_command_repeats_the_shipped_pool_whatever_the_global_state(sionna, tmp_path):
    torch = pytest.importorskip("torch")
    config, out = sionna.config, tmp_path / "new" / "pool.npz"
    precision, config.precision = config.precision, "double"
    try:
        before = torch.get_rng_state(), config.torch_rng("cpu").get_state()
        assert pool.main(["--out", str(out), "--positions", "60", "--seed", "38901"]) == 0
        assert config.precision == "double"
        assert torch.equal(before[0], torch.get_rng_state())
        assert torch.equal(before[1], config.torch_rng("cpu").get_state())
    finally:
        config.precision = precision
    made, shipped = open_source(out), open_source("dense-urban-validation")
    assert made.parameters == shipped.parameters and made.sizes == {"users": 60}
    if made.origin["sionna"] == shipped.origin["sionna"]:
        wanted = shipped.positions.take(np.arange(60))
        np.testing.assert_allclose(made.positions.gain_db, wanted.gain_db, atol=0.01)
        np.testing.assert_allclose(made.positions.delay_ns, wanted.delay_ns, rtol=0.01)


def test_a_position_keeps_the_gains_and_the_direction_of_its_layout(sionna):
    settings = LayoutSettings(model="UMi", mast_height_m=10, indoor_share=0, frequency_ghz=28)
    layout = next(multicell.layouts(settings))
    stored, gains = layout.positions(), layout.gains()
    kept = 10 ** (stored.gain_db / 10.0)
    np.testing.assert_allclose(kept[:, 0], gains.max(axis=0), rtol=1e-4)
    np.testing.assert_allclose(kept.sum(axis=1), gains.sum(axis=0), rtol=1e-4)
    sector, direct = gains.argmax(axis=0), stored.cluster_power[:, 0] > 0
    masts = layout.scenario.bs_virtual_loc[0].numpy()[sector, np.arange(57)]
    x, y, z = (layout.scenario.ut_loc[0].numpy() - masts).T
    bearing = (x + 1j * y) * np.exp(-1j * np.radians(30 + 120 * (sector % 3)))
    wanted = np.degrees([np.arctan2(np.abs(bearing), z), np.angle(bearing)]).T
    assert direct.sum() > 10
    np.testing.assert_allclose(stored.angles_deg[direct, :2, 0], wanted[direct], atol=0.1)


def test_buildings_have_high_loss_in_their_share_of_the_layouts(sionna):
    drawn = multicell.layouts(LayoutSettings(frequency_ghz=28), with_rays=False)
    assert [next(drawn).scenario.o2i_model for _ in range(10)].count("high") == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model rma", "uma"),
        ("--positions 0", "positions"),
        ("--site-distance-m 100 --min-distance-m 35", "min_distance_m"),
        ("--indoor-share 80", "indoor_share"),
        ("--frequency-ghz 4e9", "frequency_ghz"),
        ("", "needs? Sionna PHY"),
    ],
)
def test_the_command_says_what_is_wrong(flags, message, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "sionna.phy", None)
    monkeypatch.setitem(sys.modules, "sionna.phy.channel.tr38901", None)
    assert pool.main(["--out", str(tmp_path / "pool.npz"), *flags.split()]) == 2
    assert re.search(message, capsys.readouterr().err) and not list(tmp_path.iterdir())


def test_the_command_never_overwrites(tmp_path, capsys):
    (out := tmp_path / "pool.npz").write_text("mine")
    assert pool.main(["--out", str(out)]) == 2
    assert "never overwritten" in capsys.readouterr().err and out.read_text() == "mine"


def test_the_command_repeats_the_shipped_pool_of_the_network(sionna, tmp_path):
    out = tmp_path / "network.npz"
    assert pool.main(["--network", "--out", str(out), "--positions", "30", "--seed", "38911"]) == 0
    made, shipped = open_source(out), open_source("dense-urban-network-validation")
    assert made.parameters == shipped.parameters and len(made.positions.indoor) == 30
    if made.origin["sionna"] == shipped.origin["sionna"]:
        wanted = shipped.positions.take(np.arange(30))
        np.testing.assert_allclose(made.positions.gain_centi_db, wanted.gain_centi_db, atol=1)
        np.testing.assert_allclose(made.positions.delay_ns, wanted.delay_ns, rtol=0.01)


def test_a_position_that_is_put_back_has_the_gains_and_the_place_of_its_layout(sionna):
    layout = next(making.layouts(LayoutSettings()))
    gains, stored = layout.gains().T, making.positions_of(layout)
    serving, rng = gains.argmax(axis=1), np.random.default_rng(0)
    source = open_source("dense-urban-network")
    drop = source.drop_at(rng, stored, serving, Motion(1, (3.0, 30.0)), 19)
    np.testing.assert_allclose(drop.gains, gains, rtol=2e-3)
    np.testing.assert_allclose(drop.site_xy, layout.scenario.bs_loc[0, ::3, :2], atol=1e-3)
    np.testing.assert_allclose(drop.facing_deg, layout.facing_deg[:, 0], atol=1e-3)
    # Wrap-around moves a user by nothing, or by the distance between two copies of the layout.
    moved = np.linalg.norm(drop.user_xy - layout.scenario.ut_loc[0, :, :2].numpy(), axis=1)
    assert np.minimum(moved, np.abs(moved - 200 * np.sqrt(19))).max() < 0.3
