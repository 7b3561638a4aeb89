"""`PerSectorPolicy` under Stable-Baselines3's own PPO."""

import numpy as np
import pytest
import torch
from small_networks import small
from stable_baselines3 import PPO

import lofi_gym
from lofi_gym.agents import MuMimoCellVecEnv, MuMimoNetworkVecEnv, PerSectorPolicy

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


def model_of(**keywords):
    env = MuMimoNetworkVecEnv(2, **small(**keywords))
    return PPO(PerSectorPolicy, env, n_steps=12, batch_size=36, n_epochs=2, seed=0)


def test_untrained_it_gives_the_row_of_the_action_zero():
    def zero(observation):
        return np.zeros(2 * 4 + 2 + 5)

    schedulers = {"model": model_of(), "zero": zero}
    model, zero = lofi_gym.evaluate(schedulers, preset="network", realizations=2, **small()).rows
    assert model["geomean"] == pytest.approx(zero["geomean"], rel=1e-9)


def test_it_is_saved_whole_and_plays_other_numbers_of_users_and_victims(tmp_path):
    model = model_of(reward="local").learn(150)
    model.save(tmp_path / "model")
    observation = MuMimoNetworkVecEnv(1, users=3, victims=9, warmup=0, horizon=2).reset()
    action = model.predict(observation, deterministic=True)[0]
    assert action.shape == (21, 2 * 3 + 3 + 9) and action[:, :6].all()
    again = PPO.load(tmp_path / "model").predict(observation, deterministic=True)[0]
    np.testing.assert_array_equal(action, again)


def test_each_part_of_the_action_has_its_own_deviation():
    model = model_of()
    with torch.no_grad():
        model.policy.network.log_std[:] = torch.tensor([0.1, 0.2, 0.3, 0.4]).log()
    observation = model.policy.obs_to_tensor(model.env.reset())[0]
    deviations = model.policy.get_distribution(observation).distribution.stddev[0].detach()
    np.testing.assert_allclose(deviations, np.repeat([0.1, 0.2, 0.3, 0.4], [4, 4, 2, 5]), 1e-6)


def test_other_environments_are_refused():
    with pytest.raises(ValueError, match="action='coordinate'"):
        model_of(action="weights")
    with pytest.raises(ValueError, match="action='coordinate'"):
        PPO(PerSectorPolicy, lofi_gym.MuMimoNetworkEnv(**small()))
    with pytest.raises(ValueError, match="observation of the network"):
        PPO(PerSectorPolicy, MuMimoCellVecEnv(1))


def test_its_environment_is_seen_so_no_note_doubts_its_wrappers():
    results = lofi_gym.evaluate([model_of()], preset="network", realizations=1, **small())
    assert results.rows and not [note for note in results.notes if "cannot be seen" in note]
