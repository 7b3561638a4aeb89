"""A model behind wrappers gets from `evaluate` what it gets in a plain Gymnasium loop."""

from functools import partial

import cloudpickle
import gymnasium
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecFrameStack,
    VecNormalize,
)

import lofi_gym
from lofi_gym import CompactObservation
from lofi_gym.agents import MuMimoCellVecEnv, MuMimoSchedulingVecEnv
from lofi_gym.evaluation import seeding

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
CHANNELS = lofi_gym.load_channels("geometric").sample(np.random.default_rng(0), 12, 8, 8)
PARTITION = {"channels": CHANNELS, "axes": "nbu", "estimator": "perfect", "snr_db": 20}
CELL = {"channels": "city-sub6", "antennas": 6, "users": 7, "layers": 3, "horizon": 20}
DROPS = 3


class ShowsTheReward(gymnasium.Wrapper):
    """It works in `step`, keeps the spaces, and uses the reward and a memory."""

    def reset(self, **keywords):
        self.steps = 0
        return self.env.reset(**keywords)

    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        self.steps += 1
        return np.roll(observation, self.steps) * np.float32(np.cos(reward)), reward, *rest


def repeated(env):
    if not hasattr(wrappers, "RepeatAction"):
        pytest.skip("this Gymnasium has no RepeatAction")
    return wrappers.RepeatAction(env, 3)


def reading_the_environment(env):
    """Its closure must follow the copy of the environment."""

    def transform(observation):
        return observation * np.resize(env.unwrapped.action_masks(), observation.shape)

    return wrappers.TransformObservation(env, transform, env.observation_space)


STACKS = {
    "plain": (lambda env: env, None),
    "delayed": (partial(wrappers.DelayObservation, delay=2), None),
    "repeated": (repeated, None),
    "in step": (ShowsTheReward, None),
    "frames": (lambda env: env, lambda venv: VecFrameStack(VecNormalize(venv), 3)),
}


def untrained(env):
    """A model whose answers depend strongly on what it observes."""
    model = PPO("MlpPolicy", env, n_steps=8, batch_size=8, seed=0, device="cpu")
    with torch.no_grad():
        model.policy.mlp_extractor.policy_net[0].weight *= 30
        model.policy.action_net.weight *= 100
    if normalizer := model.get_vec_normalize_env():
        model.learn(16)
        normalizer.training = False
    return model


def behind(make, stack):
    inner, outer = stack
    venv = DummyVecEnv([lambda: inner(make())] * 2)
    return untrained(outer(venv) if outer else venv)


class Records(gymnasium.Wrapper):
    def __init__(self, env, infos):
        super().__init__(env)
        self.infos = infos

    def step(self, action):
        *result, info = self.env.step(action)
        self.infos.append(info)
        return *result, info


def in_a_loop(model, env, stack, begin, episodes):
    """The infos of every step of the innermost environment, for each episode."""
    infos, played = [], []
    venv = DummyVecEnv([lambda: stack[0](Records(env, infos))])
    if stack[1]:
        venv = stack[1](venv)
        venv.venv.training, venv.venv.obs_rms = False, model.get_vec_normalize_env().obs_rms
    for n in range(episodes):
        begin(venv, n)
        observation, done = venv.reset(), False
        while not done:
            observation, _, done, _ = venv.step(model.predict(observation, deterministic=True)[0])
        played.append(infos[:])
        infos.clear()
    return played


@pytest.fixture
def fixed_start(monkeypatch):
    monkeypatch.setattr(
        "lofi_gym.partition.model.schedules.random_schedules",
        lambda rng, count, users, slots: np.tile(np.arange(users) % slots, (count, 1)),
    )


def check_the_partition(model, make, stack):
    found = lofi_gym.evaluate([model], **PARTITION, reference="off").per_channel["min_sinr_db"]
    played = in_a_loop(
        model, make(), stack, lambda venv, n: venv.set_options({"channel": CHANNELS[n]}), 12
    )
    wanted = [infos[-1]["min_sinr_db"] for infos in played]
    np.testing.assert_allclose(found.ravel(), wanted, atol=1e-4)


@pytest.mark.parametrize("name", [*STACKS, "closure"])
def test_the_partition(name, fixed_start):
    def make():
        return CompactObservation(lofi_gym.MuMimoSchedulingEnv(**PARTITION, reward="improvement"))

    stack = STACKS.get(name, (reading_the_environment, None))
    check_the_partition(behind(make, stack), make, stack)


@pytest.mark.parametrize("name", ["plain", "in step", "frames"])
@pytest.mark.parametrize("native", [False, True])
def test_ranked_users(name, native, fixed_start):
    def make():
        return lofi_gym.RankedUsers(lofi_gym.MuMimoSchedulingEnv(**PARTITION, revert=True))

    stack = STACKS["plain" if native and name == "in step" else name]
    venv = lofi_gym.RankedUsers(MuMimoSchedulingVecEnv(2, **PARTITION, revert=True))
    model = untrained(stack[1](venv) if stack[1] else venv) if native else behind(make, stack)
    check_the_partition(model, make, stack)


def test_any_object_is_played_through_the_wrappers_that_its_get_env_gives(fixed_start):
    def make():
        return lofi_gym.RankedUsers(lofi_gym.MuMimoSchedulingEnv(**PARTITION, budget=5))

    class LeastCorrelated:
        get_env, stateless = staticmethod(make), True

        def predict(self, observation, deterministic):
            return observation[:, 17:24].argmin(axis=1), None

    check_the_partition(LeastCorrelated(), make, STACKS["plain"])
    policy = lofi_gym.make_policy(LeastCorrelated())
    lofi_gym.solve(CHANNELS, 0.01, policy)
    assert not policy.model.one_at_a_time
    with pytest.raises(ValueError, match="use the antennas, users"):
        lofi_gym.solve(CHANNELS[..., :6], 0.01, LeastCorrelated())
    LeastCorrelated.get_env = lambda _: CompactObservation(lofi_gym.MuMimoSchedulingVectorEnv(2))
    with pytest.raises(ValueError, match="return a single environment"):
        lofi_gym.make_policy(LeastCorrelated())


@pytest.mark.parametrize("name", [*STACKS, "native frames"])
def test_the_cell(name):
    def make():
        return CompactObservation(lofi_gym.MuMimoCellEnv(**CELL, reward="sum-rate"))

    def begin(venv, n):
        venv.unwrapped.envs[0].unwrapped.np_random = seeding.stream(0, 0, n)

    stack = STACKS[name.removeprefix("native ")]
    native = name.startswith("native")
    model = (
        untrained(stack[1](CompactObservation(MuMimoCellVecEnv(2, **CELL))))
        if native
        else behind(make, stack)
    )
    found = lofi_gym.evaluate([model], preset="cell", realizations=DROPS, **CELL)
    played = in_a_loop(model, make(), stack, begin, DROPS)
    wanted = [np.mean([info["delivered"] for info in infos], axis=0) for infos in played]
    np.testing.assert_allclose(found.per_channel["user_throughput"][0], wanted, rtol=1e-5)


def compact(**keywords):
    return CompactObservation(lofi_gym.MuMimoSchedulingEnv(**PARTITION | keywords))


def test_wrappers_can_be_packed_for_workers_and_leave_the_log_and_statistics_alone(tmp_path):
    env = Monitor(ShowsTheReward(wrappers.StickyAction(compact(), 0.5)), str(tmp_path / "log"))
    venv = VecNormalize(DummyVecEnv([lambda: env]))
    model, venv.training = untrained(venv), True
    log, count = (tmp_path / "log.monitor.csv").read_text(), venv.obs_rms.count
    policy = lofi_gym.make_policy(model)
    here = lofi_gym.solve(CHANNELS, 0.01, policy, seed=0)
    there = lofi_gym.solve(CHANNELS, 0.01, cloudpickle.loads(cloudpickle.dumps(policy)), seed=0)
    np.testing.assert_array_equal(here.schedule, there.schedule)
    assert (tmp_path / "log.monitor.csv").read_text() == log and venv.obs_rms.count == count


def test_only_wrappers_that_may_have_memory_give_up_the_batch(monkeypatch):
    sizes = []
    for wrapper in (lambda env: env), ShowsTheReward:
        model = untrained(wrapper(compact()))
        predict = model.policy.predict

        def counting(observation, predict=predict, **keywords):
            sizes.append(len(observation))
            return predict(observation, **keywords)

        monkeypatch.setattr(model.policy, "predict", counting)
        lofi_gym.solve(CHANNELS, 0.01, model)
    assert sizes == [12] * 7 + [1] * 7 * 12


def test_maskable_ppo_gets_its_masks_through_wrappers():
    class RefusesInvalid(gymnasium.Wrapper):
        def step(self, action):
            assert self.unwrapped.action_masks()[action]
            return self.env.step(action)

    contrib = pytest.importorskip("sb3_contrib")
    model = contrib.MaskablePPO("MlpPolicy", RefusesInvalid(compact()), seed=0, device="cpu")
    assert (lofi_gym.solve(CHANNELS, 0.01, model, seed=0).evaluations == 8).all()


def test_a_wrapper_that_ends_an_episode_early():
    class Stops(gymnasium.Wrapper):
        def step(self, action):
            observation, reward, _, _, info = self.env.step(action)
            return observation, reward, True, False, info

    assert (lofi_gym.solve(CHANNELS, 0.01, untrained(Stops(compact()))).evaluations == 2).all()
    cell = CompactObservation(lofi_gym.MuMimoCellEnv(**CELL))
    with pytest.warns(UserWarning, match="ends the episode early"):
        lofi_gym.evaluate([untrained(Stops(cell)), "pf"], preset="cell", realizations=2, **CELL)
    limited = untrained(wrappers.TimeLimit(cell, 5))
    notes = lofi_gym.evaluate([limited], preset="cell", realizations=2, **CELL).notes
    assert any("TimeLimit is left out" in note for note in notes)


def test_wrappers_in_subprocesses_are_refused_unless_they_are_known():
    def make(delayed):
        env = gymnasium.make("lofi_gym/MuMimoScheduling-v0", **PARTITION)
        env = Monitor(CompactObservation(env))
        return wrappers.DelayObservation(env, 1) if delayed else env

    plain, delayed = (SubprocVecEnv([partial(make, flag)], "fork") for flag in (False, True))
    try:
        with pytest.raises(ValueError, match=r"behind DelayObservation.*its subprocesses"):
            lofi_gym.solve(CHANNELS, 0.01, untrained(delayed))
        there, here = (
            lofi_gym.solve(CHANNELS, 0.01, untrained(env), seed=0) for env in (plain, compact())
        )
        np.testing.assert_array_equal(there.schedule, here.schedule)
    finally:
        plain.close()
        delayed.close()


def test_predict_on_a_plain_environment_never_drops_a_wrapper_in_silence():
    observation = lofi_gym.MuMimoSchedulingEnv(**PARTITION).reset(seed=0)[0]
    with pytest.raises(ValueError, match="cannot repeat DelayObservation"):
        lofi_gym.make_policy(untrained(STACKS["delayed"][0](compact()))).predict(observation)
    with pytest.warns(UserWarning, match="leaves out what ShowsTheReward does"):
        lofi_gym.make_policy(untrained(ShowsTheReward(compact()))).predict(observation)
    env = wrappers.TransformObservation(compact(), np.negative, None)
    model = untrained(env)
    wanted = model.predict(env.reset(seed=0)[0], deterministic=True)[0]
    assert lofi_gym.make_policy(model).predict(observation)[0] == wanted
