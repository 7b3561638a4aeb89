"""Stable-Baselines3's models play as they do behind the wrappers that they learned with."""

import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation
from small_networks import small
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import lofi_gym
from lofi_gym import CompactObservation, MuMimoNetworkEnv
from lofi_gym.agents import MuMimoNetworkVecEnv
from lofi_gym.views.encodings import select

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def trained(env):
    kind = "MlpPolicy" if env.observation_space.shape else "MultiInputPolicy"
    small_network = {"net_arch": [8], "ortho_init": False}
    model = PPO(kind, env, n_steps=4, batch_size=4, n_epochs=1, seed=0, policy_kwargs=small_network)
    return model.learn(4)


def compared(schedulers, **keywords):
    results = lofi_gym.evaluate(
        schedulers, preset="network", realizations=2, baseline="pf", **small(**keywords)
    )
    assert not results.errors
    return results


def assert_alike(results, knows):
    first, *others = results.per_channel["user_throughput"]
    assert first.any()
    np.testing.assert_allclose(others, [first] * len(others), rtol=1e-4)
    assert {row["knows"] for row in results.rows} == {knows}


def test_a_shared_policy_plays_each_sector_behind_its_wrappers():
    inner = MuMimoNetworkVecEnv(2, **small(olla_step_db=0.25))
    compact = CompactObservation(inner)
    env = VecNormalize(compact)
    model = trained(env)

    def by_hand(observation):
        seen = env.normalize_obs(compact.encoding.encode(select(observation, None)))
        return model.predict(seen, deterministic=True)[0][0]

    by_hand.olla_step_db = 0.25
    assert_alike(compared([model, by_hand]), "sector")
    policy = lofi_gym.make_policy(model, **small())
    assert policy.env_kwargs == {"action": "coordinate", "olla_step_db": 0.25}
    rows = inner.reset()
    np.testing.assert_allclose(policy.predict(rows)[0][4], by_hand(select(rows, 4)), atol=1e-6)


@pytest.mark.parametrize("action", ["coordinate", "weights"])
@pytest.mark.parametrize("wrapper", [lambda env: env, CompactObservation])
@pytest.mark.parametrize("central", [False, True])
def test_a_saved_model_plays_as_the_live_one(tmp_path, central, wrapper, action):
    kind = MuMimoNetworkEnv if central else MuMimoNetworkVecEnv
    model = trained(wrapper(kind(**small(action=action))))
    model.save(tmp_path / "model.zip")
    results = compared([model, f"sb3:{tmp_path / 'model.zip'}"])
    assert_alike(results, "all estimates" if central else "sector")


def test_a_central_model_plays_behind_a_wrapper_with_memory():
    flat = FlattenObservation(MuMimoNetworkEnv(**small()))
    model = trained(VecFrameStack(DummyVecEnv([lambda: flat]), 2))

    class ByHand:
        central = True

        def reset(self):
            self.last = np.zeros(flat.observation_space.shape, np.float32)

        def __call__(self, observation):
            before, self.last = self.last, flat.observation(observation)
            return model.predict(np.r_[before, self.last], deterministic=True)[0]

    assert_alike(compared([model, ByHand()]), "all estimates")


def test_a_model_of_the_cell_plays_uncoordinated():
    sizes = {"antennas": 6, "antenna_rows": 1, "users": 4, "subcarriers": 4, "subbands": 2}
    model = trained(lofi_gym.MuMimoCellEnv(preset="urban", layers=3, **sizes))

    def by_hand(observation):
        seen = {key: observation[key] for key in model.observation_space.spaces}
        return model.predict(seen, deterministic=True)[0]

    assert_alike(compared([model, by_hand]), "sector")


def test_what_a_model_cannot_play_is_refused():
    env = CompactObservation(MuMimoNetworkVecEnv(**small()))
    with pytest.raises(ValueError, match="cannot be copied for each sector"):
        compared([trained(VecFrameStack(env, 2))])
    with pytest.raises(ValueError, match="which these settings do not give"):
        compared([trained(env)], victims=6)
