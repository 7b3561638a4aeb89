"""What release 0.2.0 promised: its names, keywords, flags, spaces and seeded results."""

import json
from functools import partial

import gymnasium
import numpy as np
import pytest
import released
import released_0_2_0 as release
from conftest import ROOT

import lofi_gym
from lofi_gym.phy import mcs

STORED = ROOT / "tests" / "stored"
PINNED = np.load(STORED / "released-0.2.0.npz")
SURFACE = json.loads((STORED / "released-0.2.0.json").read_bytes())
WOUND_UP = [("lofi_gym/MuMimoCell-Downlink-v0", "select")]
CELL_SCHEDULERS = (
    "random round-robin max-rate pf max-weight m-lwdf edf pf-sus pf-lofi:2 pf-exact tuned "
    "ppo-cell ppo-deadlines ppo-downlink"
).split()
same_as_pinned = partial(released.same_as_pinned, PINNED)


def test_names_flags_keywords_defaults_and_spaces():
    released.keeps_surface(SURFACE, release.surface())


@pytest.mark.parametrize("variant", release.CELL_VARIANTS)
@pytest.mark.parametrize("name", release.CELL_IDS)
def test_seeded_episodes_of_the_cell(name, variant, monkeypatch):
    """0.2.0's outer loop wound up at the most robust scheme. That is the only difference."""
    corrected = mcs.next_backoff
    if (name, variant) in WOUND_UP:
        monkeypatch.setattr(
            mcs,
            "next_backoff",
            lambda before, scheme, failed, *loop: corrected(before, scheme + failed, failed, *loop),
        )
    same_as_pinned(f"{name[9:]} {variant}", release.cell_episode(name, variant))


@pytest.mark.parametrize("variant", release.PARTITION_VARIANTS)
def test_seeded_episodes_of_the_partition(variant):
    same_as_pinned(f"partition {variant}", release.partition_episode(variant))


@pytest.mark.parametrize("preset", ["cell", "deadlines", "downlink"])
def test_seeded_comparisons_of_the_cell(preset):
    same_as_pinned(f"comparison {preset}", release.cell_comparison(preset))


@pytest.mark.parametrize("size", released.SIZES)
@pytest.mark.parametrize("name", release.SCHEDULERS + release.AGENTS)
def test_seeded_schedules(name, size):
    today = name.replace("ppo", "imitation")
    same_as_pinned(f"{name} {size}", released.decisions(today, size))


@pytest.mark.parametrize("preset", ["cell", "deadlines", "downlink"])
@pytest.mark.parametrize("name", CELL_SCHEDULERS)
def test_the_schedulers_of_the_cell_play_every_released_preset(name, preset):
    small = {"users": 6, "layers": 3, "horizon": 12}
    policy = lofi_gym.make_policy(name, seed=0, preset=preset, **small)
    env = gymnasium.make("lofi_gym/MuMimoCell-v0", preset=preset, **small, **policy.env_kwargs)
    observation, delivered = env.reset(seed=0)[0], 0.0
    for _ in range(12):
        observation, _, _, _, info = env.step(policy.predict(observation)[0])
        delivered += info["delivered"].sum()
    assert delivered > 0


def test_a_large_cell_is_still_accepted():
    env = lofi_gym.MuMimoCellEnv(users=512, subcarriers=200, antennas=16)
    assert env.action_space.shape == (512,)
