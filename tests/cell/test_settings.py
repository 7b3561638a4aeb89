import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import lofi_gym

PARTS = {"show_slots_left": False, "sinr_cap": True, "geomean_reward": "average", "tuning": "urban"}
SMALL = {"link": "mcs", "subcarriers": 8, "users": 6, "antennas": 1, "layers": 1, "horizon": 60}
SMALL |= {"channels": "dense-urban", "power_control_db": 0, "snr_db": 16}
pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


def effects(**keywords):
    env = lofi_gym.MuMimoCellEnv(**SMALL | keywords)
    observation, _ = env.reset(seed=0)
    steps = [env.step(np.zeros(6)) for _ in range(60)]
    return {
        "show_slots_left": sorted(observation),
        "sinr_cap": np.array([step[4]["block_error"] for step in steps]),
        "geomean_reward": max(step[1] for step in steps) > 0.2,
        "tuning": lofi_gym.make_policy("tuned", preset="cell", **SMALL | keywords).action,
    }


def test_continuing_is_short_for_its_four_settings():
    assert data_equivalence(effects(continuing=True), effects(**PARTS), exact=True)


@pytest.mark.parametrize("name", PARTS)
def test_each_of_them_has_one_effect(name):
    plain, changed = effects(), effects(**{name: PARTS[name]})
    assert [key for key in plain if not data_equivalence(plain[key], changed[key])] == [name]
