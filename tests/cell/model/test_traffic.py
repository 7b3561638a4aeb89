"""The traffic models alone, against their specifications."""

import numpy as np
import pytest
from scipy import stats

from lofi_gym.cell.model import traffic
from lofi_gym.cell.presets import PRESETS
from lofi_gym.cell.settings import Scenario

BITS_IN_A_UNIT = 51 * 12 * 14 * 0.75


def arrivals(preset, slots, **keywords):
    scenario = Scenario(**PRESETS[preset] | keywords)
    source = traffic.source_of(scenario, scenario.dimensions, np.arange(50, dtype=np.uint64), [])
    return np.array([np.multiply(*source(slot)) for slot in range(slots)]) * BITS_IN_A_UNIT


def test_ftp_files_have_half_a_megabyte_and_the_offered_load():
    bits = arrivals("ftp", 2000, load_mbps=100)
    assert bits[bits > 0].min() == pytest.approx(4e6)
    assert bits.sum(axis=2).mean() / 0.5e-3 == pytest.approx(100e6, rel=0.07)


def test_video_frames_are_those_of_tr_38_838():
    bits = arrivals("xr", 2000, bitrate_mbps=30).reshape(2000, -1).T
    sizes = bits[bits > 0] / (30e6 / 60)
    assert (bits > 0).sum(axis=1).mean() == pytest.approx(60, abs=0.05)
    assert (sizes.mean(), sizes.std()) == pytest.approx((1, 0.105), abs=0.002)
    assert 0.5 <= sizes.min() < sizes.max() <= 1.5
    gaps_ms = np.concatenate([np.diff(np.flatnonzero(user)) for user in bits]) / 2
    jitter = stats.truncnorm(-2, 2, scale=2).var() + 0.5**2 / 12  # and the rounding to slots
    assert gaps_ms.var() == pytest.approx(2 * jitter, rel=0.04)
    assert np.abs(gaps_ms - 1000 / 60).max() <= 8.5
    per_slot = (bits > 0).sum(axis=0)  # the users are not in step, from the first slot on
    assert per_slot.max() < 2.2 * per_slot.mean() and per_slot[:4].mean() > 0.7 * per_slot.mean()
