"""`ResidualAction` adds to a rule, so that zero plays that rule."""

import pickle

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from small_networks import small
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import lofi_gym
from lofi_gym import CompactObservation, MuMimoCellEnv, MuMimoNetworkEnv, ResidualAction
from lofi_gym.agents import MuMimoCellVecEnv, MuMimoNetworkVecEnv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error:.*answers for an env")
CELL_ID = "lofi_gym/MuMimoCell-v0"
CELL = {"preset": "deadlines", "antennas": 8, "users": 6, "layers": 4, "horizon": 12}
URBAN = {"preset": "urban", "subcarriers": 2, "subbands": 2, "warmup": 2, "horizon": 10}
NETWORK = small(preset="network")
same = np.testing.assert_equal


def kind_of(keywords):
    return MuMimoNetworkEnv if keywords is NETWORK else MuMimoCellEnv


@pytest.mark.parametrize(
    ("keywords", "rule", "own"),
    [
        (CELL, "tuned", {}),
        (CELL, "edf", {"backoff_db": 7.0, "fit_mcs": False}),
        (URBAN, "tuned", {}),
        (URBAN, "pf-sus", {}),
        (NETWORK, "tuned", {"precoder": "water-filling"}),
        (NETWORK, "pf", {}),
    ],
)
def test_the_action_is_added_to_the_rules_under_the_rules_keywords(keywords, rule, own):
    policy = lofi_gym.make_policy(rule, **keywords, **own)
    plain = kind_of(keywords)(**keywords, **policy.env_kwargs)
    env = ResidualAction(kind_of(keywords)(**keywords, **own), rule)
    assert env.unwrapped.rules == plain.rules
    assert own.items() <= plain.rules.items()
    observation, _ = plain.reset(seed=1)
    seen, _ = env.reset(seed=1)
    for slot in range(12):
        residual = env.action_space.sample() * (slot % 2)
        seen["throughput"][:] = 0  # the rule must not read what the agent has changed
        wanted = plain.step(np.clip(policy.predict(observation)[0] + residual, -1, 1))
        same(found := env.step(residual), wanted)
        observation, seen = wanted[0], found[0]


def rewards_of_a_vector(env):
    env.reset(seed=1)
    return [env.step(np.full(env.action_space.shape, 0.25))[1][0] for _ in range(12)]


def rewards_of_a_vec_env(env):
    env.seed(1)
    env.reset()
    action = np.full((env.num_envs, *env.action_space.shape), 0.25)
    return [env.step(action)[1][0] for _ in range(12)]


def rewards_of_agents(env):
    env.reset(seed=1)
    actions = {agent: np.full(env.action_space(agent).shape, 0.25) for agent in env.agents}
    return [env.step(actions)[1]["sector_0"] for _ in range(12)]


def rewards_of_one(env):
    env.reset(seed=1)
    return [env.step(np.full(env.action_space.shape, 0.25))[1] for _ in range(12)]


@pytest.mark.parametrize(
    "wrap",
    [
        ResidualAction,
        lambda env: CompactObservation(ResidualAction(env, "tuned")),
        lambda env: ResidualAction(CompactObservation(env), "tuned"),
    ],
)
def test_every_kind_of_environment_plays_alike(wrap):
    margins = {"action": "weights+margin", **URBAN}
    cell = rewards_of_one(ResidualAction(MuMimoCellEnv(**URBAN)))
    network = rewards_of_one(ResidualAction(MuMimoNetworkEnv(**NETWORK)))
    for wanted, play, env in [
        (cell, rewards_of_one, gymnasium.make(CELL_ID, **URBAN)),
        (cell, rewards_of_a_vector, gymnasium.make_vec(CELL_ID, 2, **URBAN)),
        (cell, rewards_of_a_vector, gymnasium.make_vec(CELL_ID, 2, "sync", **margins)),
        (cell, rewards_of_a_vec_env, MuMimoCellVecEnv(2, **URBAN)),
        (cell, rewards_of_a_vec_env, make_vec_env(lambda: MuMimoCellEnv(**margins), 2)),
        (network, rewards_of_a_vector, lofi_gym.MuMimoNetworkVectorEnv(2, **NETWORK)),
        (network, rewards_of_a_vec_env, MuMimoNetworkVecEnv(2, **NETWORK)),
        (network, rewards_of_agents, lofi_gym.parallel_env(**NETWORK)),
    ]:
        np.testing.assert_allclose(play(wrap(env)), wanted, 1e-5, 1e-6, err_msg=str(env))


@pytest.mark.parametrize("rule", ["tuned", "random"])
def test_gymnasiums_checker_passes_and_it_can_be_made_again(rule):
    env = ResidualAction(gymnasium.make(CELL_ID, **CELL), rule)
    check_env(env, skip_render_check=True)
    for twin in gymnasium.make(env.spec), pickle.loads(pickle.dumps(env)):
        assert rewards_of_one(twin) == rewards_of_one(env)


def constant_model(env, residual):
    is_flat = isinstance(env.observation_space, gymnasium.spaces.Box)
    model = PPO("MlpPolicy" if is_flat else "MultiInputPolicy", env, n_steps=4, batch_size=4)
    torch.nn.init.zeros_(model.policy.action_net.weight)
    torch.nn.init.constant_(model.policy.action_net.bias, residual)
    return model


@pytest.mark.parametrize(
    ("keywords", "make"),
    [
        (CELL, lambda: ResidualAction(MuMimoCellEnv(**CELL))),
        (
            URBAN,
            lambda: VecNormalize(ResidualAction(CompactObservation(MuMimoCellVecEnv(2, **URBAN)))),
        ),
        (
            CELL,
            lambda: gymnasium.wrappers.FrameStackObservation(
                CompactObservation(ResidualAction(MuMimoCellEnv(**CELL))), 2
            ),
        ),
        (NETWORK, lambda: CompactObservation(ResidualAction(MuMimoNetworkVecEnv(**NETWORK)))),
        (NETWORK, lambda: ResidualAction(CompactObservation(MuMimoNetworkEnv(**NETWORK)))),
    ],
)
def test_in_a_comparison_a_zero_residual_has_the_row_of_its_rule(keywords, make):
    models = {"zero": constant_model(make(), 0), "other": constant_model(make(), 0.5)}
    results = lofi_gym.evaluate({"tuned": "tuned"} | models, realizations=3, **keywords)
    rule, zero, other = (
        {key: row[key] for key in ("throughput", "bler", "layers", "evaluations")}
        for name in ("tuned", *models)
        for row in results.rows
        if row["scheduler"] == name
    )
    assert zero == rule != other


def test_a_saved_model_is_played_only_behind_its_rule(tmp_path):
    def make(rule):
        return CompactObservation(ResidualAction(MuMimoCellEnv(**CELL), rule))

    constant_model(make("edf"), 0).learn(4).save(tmp_path / "model")
    lofi_gym.make_policy(PPO.load(tmp_path / "model", env=make("edf")), **CELL)
    for env in None, make("pf"), CompactObservation(MuMimoCellEnv(**CELL)):
        with pytest.raises(ValueError, match=r"behind ResidualAction\(env, 'edf'\)"):
            lofi_gym.make_policy(PPO.load(tmp_path / "model", env=env), **CELL)


def test_a_note_says_that_the_rules_predictions_are_not_counted():
    model = constant_model(ResidualAction(MuMimoCellEnv(**CELL), "pf-lofi:2"), 0)
    assert "not counted" in " ".join(lofi_gym.make_policy(model, **CELL).notes)


def test_a_model_whose_environment_is_parallel_is_refused():
    class Agent:
        def get_env(self):
            return ResidualAction(lofi_gym.parallel_env(**NETWORK))

        def predict(self, observation):
            raise AssertionError

    with pytest.raises(ValueError, match="return a MuMimoNetworkVecEnv"):
        lofi_gym.make_policy(Agent(), **NETWORK)


def rescaled():
    return gymnasium.wrappers.RescaleAction(MuMimoCellEnv(**CELL), 0, 1)


@pytest.mark.parametrize(
    ("make", "rule", "message"),
    [
        (lofi_gym.MuMimoSchedulingEnv, "tuned", "the cell or the network"),
        (MuMimoCellEnv, "tunde", "unknown scheduler"),
        (MuMimoCellEnv, len, "a scheduler's name"),
        (MuMimoCellEnv, "pricing", "plays the network"),
        (lambda: MuMimoCellEnv(action="select"), "pf", "cannot play action='select'"),
        (lambda: MuMimoNetworkEnv(**NETWORK), "wmmse", "allocations"),
        (lambda: MuMimoNetworkEnv(**NETWORK), "oracle", "true channels"),
        (lambda: VecMonitor(MuMimoNetworkVecEnv(**NETWORK)), "pf", "needs action='weights'"),
        (lambda: VecNormalize(MuMimoCellVecEnv(2, **CELL)), "pf", "inside VecNormalize"),
        (lambda: ResidualAction(MuMimoCellEnv(**CELL)), "pf", "inside ResidualAction"),
        (lambda: CELL_ID, "pf", "the cell or the network"),
        (rescaled, "pf", "inside RescaleAction"),
    ],
)
def test_what_cannot_be_added_to_is_refused(make, rule, message):
    with pytest.raises(ValueError, match=message):
        ResidualAction(make(), rule)


@pytest.mark.parametrize("residual", [np.zeros(1), np.full(6, np.nan), np.full(6, 1.5)])
def test_a_bad_residual_is_refused_and_costs_no_slot(residual):
    env = ResidualAction(MuMimoCellEnv(**CELL), "edf")
    env.reset(seed=0)
    with pytest.raises(ValueError, match="residual action"):
        env.step(residual)
    assert env.step(np.zeros(6))[0]["slots_done"] == 1
