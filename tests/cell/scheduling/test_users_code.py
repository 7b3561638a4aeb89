"""A user's scheduler, traffic and reward give the numbers of a plain Gymnasium loop."""

import functools
import itertools
import warnings

import numpy as np
import pytest

import lofi_gym
from lofi_gym.evaluation import seeding

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
CELL = {"channels": "city-sub6", "antennas": 6, "users": 7, "layers": 3, "horizon": 30}


def in_a_loop(scheduler, drops, **keywords):
    """Each user's throughput on the drops that `evaluate` draws."""
    env, throughput = lofi_gym.MuMimoCellEnv(**CELL | keywords), []
    for n in range(drops):
        env.np_random = seeding.stream(0, 0, n)
        observation, delivered = env.reset()[0], 0
        getattr(scheduler, "reset", int)()
        for _ in range(30):
            observation, *_, info = env.step(scheduler(observation))
            delivered = delivered + info["delivered"]
        throughput.append(delivered / 30)
    return throughput


def compared(schedulers, drops, **keywords):
    return lofi_gym.evaluate(schedulers, preset="cell", realizations=drops, **CELL | keywords)


class FairWithMemory:
    def reset(self):
        self.average = 0.0

    def __call__(self, observation):
        self.average = 0.9 * self.average + 0.1 * (observation["waited"] == 0)
        return np.tanh(-self.average)


class OnOff:
    def __init__(self, rng=None):
        self.rng = rng

    def reset(self):
        self.is_on = np.arange(7) < 3

    def __call__(self, rng, slot, users):
        self.is_on = self.is_on ^ ((self.rng or rng).random(users) < 0.05)
        return 2.0 * self.is_on


def equal_weights(observation):
    return np.full(7, 0.5)


def test_a_scheduler_with_memory():
    found = compared([FairWithMemory()], 4).per_channel["user_throughput"][0]
    np.testing.assert_allclose(found, in_a_loop(FairWithMemory(), 4), rtol=1e-6)


def test_a_function_is_called_once_in_each_slot_of_each_drop_in_turn():
    slots = []

    def counting(observation):
        slots.append(observation["slots_done"].item())
        return np.arange(7) == len(slots) % 7

    compared([counting], 3)
    assert slots == list(range(30)) * 3


def test_predict_keeps_a_memory_for_each_copy_of_a_vector_environment():
    env, policy = lofi_gym.MuMimoCellVectorEnv(3, **CELL), FairWithMemory()
    batched, observation = lofi_gym.make_policy(policy, preset="cell"), env.reset(seed=0)[0]
    policy.reset()
    for _ in range(8):
        actions = batched.predict(observation)[0]
        np.testing.assert_allclose(actions[2], policy({"waited": observation["waited"][2]}))
        observation = env.step(actions)[0]


def test_traffic_with_memory():
    found = compared([equal_weights, "random"], 4, traffic=OnOff()).per_channel["user_throughput"]
    np.testing.assert_allclose(found[0], in_a_loop(equal_weights, 4, traffic=OnOff()), rtol=1e-6)


def test_every_scheduler_meets_the_same_arrivals_of_a_source_with_its_own_generator():
    twins = {"first": equal_weights, "second": equal_weights}
    found = compared(twins, 3, traffic=OnOff(np.random.default_rng())).per_channel
    np.testing.assert_array_equal(*found["user_throughput"])
    assert found["user_throughput"].any()


def test_traffic_and_reward_with_memory_in_a_vector_environment():
    class Rise:
        def reset(self):
            self.last = 0.0

        def __call__(self, info):
            before, self.last = self.last, info["queued"].sum()
            return self.last - before

    keywords = CELL | {"traffic": OnOff(), "reward": Rise()}
    vector, single = lofi_gym.MuMimoCellVectorEnv(3, **keywords), lofi_gym.MuMimoCellEnv(**keywords)
    vector.reset(seed=1)
    rewards = np.array([vector.step(np.zeros((3, 7)))[1] for _ in range(30)])
    for n in range(3):
        single.reset(seed=None if n else 1)
        np.testing.assert_allclose(rewards[:, n], [single.step(np.zeros(7))[1] for _ in range(30)])
    assert rewards.any()


def test_each_answer_is_read_on_its_own():
    def idles_first(observation):
        return np.zeros(7, bool) if observation["slots_done"] == 0 else np.full(7, -0.5)

    served = compared([idles_first], 2, schedules=True).per_channel["schedule"][0].sum(axis=2)
    assert (served[:, 0] == 0).all() and (served[:, 1:] > 0).all()


@pytest.mark.parametrize(("kind", "said"), [(int, "as a mask"), (float, "as weights")])
def test_zeros_and_ones_are_noted_in_the_results(kind, said):
    def first_user(observation):
        return (np.arange(7) == 0).astype(kind)

    results = compared([first_user], 2)
    assert any(f"were played {said}" in note for note in results.notes)
    assert (results.rows[0]["evaluations"] == 0) == (kind is int)  # a mask needs no pairing
    first_user.action = "weights"
    assert not any("were played" in note for note in compared([first_user], 2).notes)


def warnings_of(policy, env):
    observation = env.reset(seed=0)[0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(3):
            action = policy.predict(observation)[0]
            assert type(action) is np.ndarray
            observation = env.step(action)[0]
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "make", [lofi_gym.MuMimoCellEnv, functools.partial(lofi_gym.MuMimoCellVectorEnv, 2)]
)
@pytest.mark.parametrize(
    ("name", "preset", "told", "said"),
    [
        ("pf-sus", "cell", "cell", "action='select'"),
        ("tuned", "deadlines", "deadlines", "fit_mcs=True"),
        ("tuned", "deadlines", "cell", "set up for full buffers, and this environment has dead"),
        ("tuned", "cell", "downlink", "set up for queues without deadlines"),
    ],
)
def test_a_rule_without_its_preset_or_its_keywords_warns_once(make, name, preset, told, said):
    (warning,) = warnings_of(lofi_gym.make_policy(name, preset=told), make(preset=preset))
    assert said in warning
    policy = lofi_gym.make_policy(name, preset=preset)
    assert not warnings_of(policy, make(preset=preset, **policy.env_kwargs))


@pytest.mark.parametrize(("rule", "other"), [("backoff_db", 5), ("layer_cap", 3)])
def test_a_rule_that_the_observation_contradicts_is_warned_of(rule, other):
    def mine(observation):
        return np.zeros(7)

    setattr(mine, rule, 2)
    policy = lofi_gym.make_policy(mine, preset="cell")
    env = lofi_gym.MuMimoCellEnv(**CELL | policy.env_kwargs | {rule: other})
    assert f"{rule}=2" in warnings_of(policy, env)[0]


def test_margins_are_left_out_with_a_warning_where_the_environment_takes_none():
    policy = lofi_gym.make_policy("tuned", preset="urban")
    both, first = (lofi_gym.MuMimoCellEnv(preset="urban") for _ in range(2))
    first.reset(seed=0)
    action = policy.predict(both.reset(seed=0)[0])[0]
    with pytest.warns(UserWarning, match="plays only the first"):
        served = both.step(action)[4]["subbands"]
    np.testing.assert_array_equal(served, first.step(action[0])[4]["subbands"])


def test_a_wrapped_model_finds_its_problem_and_notes_another_window():
    from stable_baselines3 import SAC

    env = lofi_gym.CompactObservation(lofi_gym.MuMimoCellEnv(window=3, **CELL))
    model = SAC("MlpPolicy", env, buffer_size=10, policy_kwargs={"net_arch": [4]})
    assert lofi_gym.make_policy(model, **CELL).problem == "cell"
    assert any("has window=3" in note for note in compared([model], 1).notes)
    assert not any("has window" in note for note in compared([model], 1, window=3).notes)


def test_a_decision_is_timed_by_the_clock_that_stands_still_while_kernels_compile(monkeypatch):
    monkeypatch.setattr("lofi_gym.cell.scheduling.runner.clock", itertools.count().__next__)
    assert compared([equal_weights], 2).rows[0]["seconds"] == 1


def test_every_drop_of_a_comparison_is_another_one():
    found = compared(["random"], 120, horizon=1, layers=7).per_channel["user_throughput"][0]
    assert not any(np.allclose(a, b) for a, b in itertools.combinations(found, 2))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"users": 512, "subcarriers": 1000, "antennas": 16}, "512 users on 1,000 subcarriers"),
        ({"realizations": 10**6, "horizon": 10**6}, "past the limit"),
    ],
)
def test_what_cannot_end_is_refused_at_once(keywords, message):
    with pytest.raises(ValueError, match=message):
        lofi_gym.evaluate(["pf"], preset="cell", **CELL | keywords)


def test_the_largest_load_runs_to_its_end():
    results = lofi_gym.evaluate(["edf"], preset="deadlines", load=1e6, realizations=2, **CELL)
    assert results.rows[0]["miss_rate"] > 0.999
