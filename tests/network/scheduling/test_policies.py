"""Schedulers by name, played by `evaluate` and through `predict` in every environment."""

import numpy as np
import pytest
from small_networks import small, trace

import lofi_gym
from lofi_gym.cell.scheduling.schedulers import FAMILIES as CELL
from lofi_gym.network.model import initial
from lofi_gym.network.model.radio import NetworkRadio
from lofi_gym.network.presets import preset_keywords
from lofi_gym.network.scheduling import runner
from lofi_gym.network.scheduling.schedulers import OWN_FAMILIES
from lofi_gym.network.settings import Scenario
from lofi_gym.views.encodings import select, stack

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = {"preset": "network-ftp", "file_mb": 0.002, "load_mbps": 30}
OF_THE_CELL = [name + family.usage.replace("K", "2") for name, family in CELL.items()]
OF_THE_CELL = [name for name in OF_THE_CELL if name not in OWN_FAMILIES]


def test_every_scheduler_of_the_cell_plays_and_knows_only_its_sector():
    results = lofi_gym.evaluate(OF_THE_CELL, realizations=1, **small(**FILES))
    assert not results.errors
    assert results.schedulers == OF_THE_CELL
    assert {row["knows"] for row in results.rows if row["scheduler"] != "oracle"} == {"sector"}
    assert all(row["upt_mbps"] > 0 for row in results.rows)


@pytest.mark.parametrize(
    ("name", "preset", "of_cell"),
    [("pf", "network", "urban"), ("ppo-urban", "network", "urban"), ("srpt", "network-ftp", "ftp")],
)
def test_a_scheduler_of_the_cell_keeps_its_urban_rules_and_answers(name, preset, of_cell):
    band = {"subcarriers": 4, "subbands": 2}
    policy, alone = (lofi_gym.make_policy(name, preset=each, **band) for each in (preset, of_cell))
    assert policy.env_kwargs == alone.env_kwargs
    keywords = small(**FILES) if preset == "network-ftp" else small()
    env = lofi_gym.MuMimoNetworkEnv(**keywords | policy.env_kwargs)
    observation, _ = env.reset(seed=0)
    for _ in range(4):
        action = policy.predict(observation)[0]
        np.testing.assert_array_equal(action, alone.predict(observation)[0])
        observation = env.step(action)[0]


def test_predict_takes_a_sector_a_network_and_a_batch():
    policy = lofi_gym.make_policy("pf-sus", preset="network", **small())
    env = lofi_gym.MuMimoNetworkVectorEnv(2, **small() | policy.env_kwargs)
    observation, _ = env.reset(seed=0)
    actions = policy.predict(observation)[0]
    assert env.action_space.contains(actions)
    for n in range(2):
        network = select(observation, n)
        np.testing.assert_array_equal(policy.predict(network)[0], actions[n])
        sectors = [policy.predict(select(network, c))[0] for c in range(3)]
        np.testing.assert_array_equal(stack(sectors), actions[n])


def test_a_rule_that_the_user_sets_outlasts_the_tuning_and_leaves_the_cells_policy_alone():
    alone = lofi_gym.make_policy("pf", preset="urban", olla_step_db=0.125)
    before = alone.rules
    policy = lofi_gym.make_policy(alone, preset="network", backoff_db=7, interference_window=3)
    wanted = {"olla_step_db": 0.125, "backoff_db": 7, "interference_window": 3}
    assert policy.env_kwargs == before | wanted
    assert alone.rules == before


def test_what_cannot_play_is_refused():
    with pytest.raises(ValueError, match="plays the partition problem, not the network"):
        lofi_gym.make_policy("lofi++:4", preset="network")
    with pytest.raises(ValueError, match="cannot play action='coordinate'"):
        lofi_gym.make_policy("pf", preset="network", action="coordinate")
    observation, _ = lofi_gym.MuMimoCellEnv(channels="geometric").reset(seed=0)
    with pytest.raises(ValueError, match="plays the network problem"):
        lofi_gym.make_policy("pf", preset="network").predict(observation)


def remembers_the_first_slot():
    class Central:
        central = True

        def reset(self):
            self.first = None

        def __call__(self, observation):
            self.first = observation["snr_db"] if self.first is None else self.first
            return np.tanh(self.first / 30)

    return Central()


@pytest.mark.parametrize("scheduler", ["pf", remembers_the_first_slot()])
def test_a_batch_of_drops_gives_what_each_gives_alone(scheduler, rng):
    keywords = small(**FILES, channels=trace(steps=40))
    defaults = preset_keywords(keywords.pop("preset"), keywords)
    scenario, source, _ = initial.with_source(Scenario, keywords, defaults)
    states = [initial.InitialState.draw(scenario, source, rng) for _ in range(2)]
    policy = lofi_gym.make_policy(scheduler, preset="network-ftp")

    def played(drops):
        return runner.play(policy, scenario, NetworkRadio(scenario, drops), rng, True).values

    together, alone = played(states), [played([state]) for state in states]
    assert together["schedule"].shape == (2, 10, 12)
    assert together["delay_counts"].any(axis=1).all()
    for field, values in together.items():
        np.testing.assert_allclose(values, np.concatenate([a[field] for a in alone]), err_msg=field)
