"""The 3GPP models neither follow nor change the global state of Sionna and torch."""

import sys

import numpy as np
import pytest

import lofi_gym


def sample():
    return lofi_gym.load_channels("umi").sample(np.random.default_rng(0), 2, 4, 3)


def test_global_settings_change_nothing_and_are_kept(monkeypatch):
    torch, config = pytest.importorskip("torch"), pytest.importorskip("sionna.phy").config
    wanted = sample()
    monkeypatch.setattr(config, "precision", "double")
    # A second device, which fails if it is used.
    monkeypatch.setattr(type(config), "available_devices", ["cpu", "meta"])
    monkeypatch.setattr(config, "device", "meta")
    monkeypatch.setattr(config, "_reset_rngs", lambda: pytest.fail("every device was reseeded"))
    generators = config.torch_rng("cpu"), torch.default_generator
    states = [generator.get_state() for generator in generators]
    np.testing.assert_array_equal(sample(), wanted)
    assert (config.precision, config.device) == ("double", "meta")
    assert all(map(torch.equal, states, [generator.get_state() for generator in generators]))


def test_python_3_10_is_told_why(monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 10, 14))
    with pytest.raises(ValueError, match=r"needs Python 3\.11"):
        lofi_gym.load_channels("uma")
