"""Multi-agent libraries accept the network, and train on it."""

import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.test.state_test import test_parallel_env as check_state
from pettingzoo.utils import parallel_to_aec
from small_networks import small

import lofi_gym
from lofi_gym import CompactObservation


@pytest.mark.filterwarnings("ignore:.*reset ignores the option", "ignore:.*margins")
@pytest.mark.filterwarnings("error:.*[Aa]gent")
@pytest.mark.parametrize("wrap", [lambda env: env, CompactObservation])
@pytest.mark.parametrize("action", ["coordinate", "allocation"])
def test_pettingzoos_api_and_seed_tests_pass(action, wrap):
    def make():
        return wrap(lofi_gym.parallel_env(preset="network", **small(action=action)))

    parallel_api_test(make())
    parallel_seed_test(make, num_cycles=12)
    check_state(make())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pettingzoos_turn_based_api_test_passes():
    api_test(parallel_to_aec(CompactObservation(lofi_gym.parallel_env(**small()))), 30)


@pytest.mark.filterwarnings("ignore")
def test_torchrl_trains_one_policy_for_all_sectors():
    pytest.importorskip("torchrl")
    import torch
    from tensordict.nn import NormalParamExtractor, TensorDictModule
    from torchrl import envs, modules, objectives

    raw = envs.PettingZooWrapper(lofi_gym.parallel_env(**small()))
    assert raw.rollout(20)["next", "sector", "truncated"][-1].all()

    torch.manual_seed(0)
    parallel = CompactObservation(lofi_gym.parallel_env(**small(reward="sum-rate")))
    env = envs.PettingZooWrapper(parallel, return_state=True, seed=0)
    envs.check_env_specs(env)
    features, (actions,) = (
        parallel.state_space.shape[0] // 3,
        parallel.action_space("sector_0").shape,
    )
    layers = torch.nn.Sequential(torch.nn.Linear(features, 2 * actions), NormalParamExtractor())
    parameters = [("sector", "loc"), ("sector", "scale")]
    actor = modules.ProbabilisticActor(
        TensorDictModule(layers, [("sector", "observation")], parameters),
        in_keys=parameters,
        out_keys=[env.action_key],
        distribution_class=modules.TanhNormal,
        return_log_prob=True,
    )
    central = torch.nn.Sequential(torch.nn.Linear(3 * features, 3), torch.nn.Unflatten(-1, (3, 1)))
    critic = TensorDictModule(central, ["state"], [("sector", "state_value")])
    loss = objectives.ClipPPOLoss(actor, critic, entropy_bonus=False)
    keys = {name: ("sector", name) for name in ("done", "terminated", "reward", "action")}
    loss.set_keys(value=("sector", "state_value"), **keys)
    loss.make_value_estimator(objectives.ValueEstimators.GAE, gamma=0.5, lmbda=0.5)
    optimizer = torch.optim.Adam(loss.parameters(), 1e-3)

    with torch.no_grad():
        batch = env.rollout(30, actor, break_when_any_done=False)
        loss.value_estimator(
            batch,
            params=loss.critic_network_params,
            target_params=loss.target_critic_network_params,
        )
    history = []
    for _ in range(5):
        losses = loss(batch)
        optimizer.zero_grad()
        (losses["loss_objective"] + losses["loss_critic"]).backward()
        optimizer.step()
        history.append([losses[name].item() for name in ("loss_objective", "loss_critic")])
    assert np.less(history[-1], history[0]).all()
