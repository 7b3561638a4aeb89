"""What release 0.3.0 promised: its names, keywords, flags, spaces and seeded results."""

import json

import gymnasium
import numpy as np
import pytest
import released
import released_0_3_0 as release
import released_0_3_0_play as play
from conftest import ROOT

import lofi_gym

STORED = ROOT / "tests" / "stored"
PINNED = np.load(STORED / "released-0.3.0.npz")
PLAYED = np.load(STORED / "released-0.3.0-play.npz")
CELL_SCHEDULERS = (
    "random round-robin max-rate pf max-weight m-lwdf edf srpt edf-srpt index pf-sus "
    "pf-correlation pf-lofi:2 pf-exact tuned "
    "ppo-cell ppo-deadlines ppo-downlink ppo-urban ppo-ftp ppo-xr"
).split()
RETRAINED = ("urban", "ftp", "xr")


def test_names_flags_keywords_defaults_and_spaces():
    stored = json.loads((STORED / "released-0.3.0.json").read_bytes())
    released.keeps_surface(stored, release.surface())


@pytest.mark.parametrize("variant", release.URBAN_VARIANTS)
@pytest.mark.parametrize("name", release.URBAN_IDS)
def test_seeded_episodes_of_the_urban_cell(name, variant):
    released.same_as_pinned(PINNED, f"{name[9:]} {variant}", release.urban_episode(name, variant))


@pytest.mark.parametrize("size", released.SIZES)
@pytest.mark.parametrize("name", release.AGENTS)
def test_seeded_schedules(name, size):
    today = "ppo-v3" if name == "ppo" else name
    released.same_as_pinned(PINNED, f"{name} {size}", released.decisions(today, size))


@pytest.mark.parametrize("preset", ["cell", "deadlines", "downlink", "urban", "ftp", "xr"])
@pytest.mark.parametrize("name", CELL_SCHEDULERS)
def test_the_schedulers_of_the_cell_play_every_released_preset(name, preset):
    small = {"users": 6, "layers": 3} | ({"load_mbps": 2000} if preset == "ftp" else {})
    policy = lofi_gym.make_policy(name, seed=0, preset=preset, **small)
    env = gymnasium.make("lofi_gym/MuMimoCell-v0", preset=preset, **small, **policy.env_kwargs)
    observation, delivered = env.reset(seed=0)[0], 0.0
    for _ in range(25):
        observation, _, _, _, info = env.step(policy.predict(observation)[0])
        delivered += info["delivered"].sum()
    assert delivered > 0


def test_the_keywords_of_training_and_of_make_policy():
    stored, today = json.loads((STORED / "released-0.3.0-play.json").read_bytes()), play.keywords()
    for name, pinned in stored.items():
        assert not set(pinned) - set(today[name]), f"{name} lost keywords"


@pytest.mark.parametrize("name", play.PRESET_OF)
def test_each_agent_plays_its_id_as_it_did(name):
    suffix = "-v3" if play.PRESET_OF[name] in RETRAINED else ""
    released.same_as_pinned(PLAYED, f"{name} agent", play.agent_episode(name, suffix))


@pytest.mark.parametrize("name", [k for k, preset in play.PRESET_OF.items() if preset in RETRAINED])
def test_a_retrained_agent_plays_its_released_id_about_as_well(name):
    delivered = play.agent_episode(name)["delivered"].sum()
    assert delivered > 0.9 * PLAYED[f"{name} agent delivered"].sum()


@pytest.mark.parametrize("name", play.ALLOCATION_IDS)
def test_seeded_allocations(name):
    released.same_as_pinned(PLAYED, f"{name} allocation", play.allocation_episode(name))
