"""A user's function, model, objective or estimator with memory sees one episode at a time."""

import numpy as np
import pytest

import lofi_gym

CHANNELS = lofi_gym.load_channels("geometric").sample(np.random.default_rng(0), 9, 8, 8)
SETTINGS = {"channels": CHANNELS, "axes": "nbu", "estimator": "perfect", "snr_db": 20}
pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


class Rotating:
    """It counts in `self` the observations that it has answered."""

    action, budget, count = "select", 3, 0

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        scores = []
        for _ in observation["sinr_db"]:
            self.count += 1
            scores.append(np.sin(self.count * np.arange(8)))
        return np.array(scores), None


class Resetting(Rotating):
    def reset(self):
        self.count = 0


def in_a_loop(model, **keywords):
    env = lofi_gym.MuMimoSchedulingEnv(**SETTINGS | keywords, action="select", budget=3)
    found = []
    for channel in CHANNELS:
        observation, _ = env.reset(options={"channel": channel})
        getattr(model, "reset", int)()
        for _ in range(3):
            action = model.predict({key: value[None] for key, value in observation.items()})[0]
            observation, *_, info = env.step(action[0])
        found.append(info["min_sinr_db"])
    return found


def compared(model, **keywords):
    return lofi_gym.evaluate([model], **SETTINGS | keywords, reference="off")


@pytest.mark.parametrize("make", [Rotating, Resetting])
def test_a_model_with_memory_in_its_attributes(make):
    results = compared(make())
    found = results.per_channel["min_sinr_db"].ravel()
    np.testing.assert_allclose(found, in_a_loop(make()), atol=1e-4)
    assert any("one episode at a time" in note for note in results.notes) == (make is Rotating)


def test_a_stateless_model_with_memory_in_its_state_is_given_batches():
    class Batched:
        action, budget, stateless = "select", 3, True

        def predict(self, observation, state=None, episode_start=None):
            sizes.append(len(episode_start))
            count = np.where(episode_start, 1, 1 if state is None else state + 1)
            return np.sin(count[:, None] * np.arange(8)), count

    sizes = []
    found = compared(Batched()).per_channel["min_sinr_db"].ravel()
    np.testing.assert_allclose(found, in_a_loop(Resetting()), atol=1e-4)
    assert sizes == [9, 9, 9]


def test_a_model_with_memory_outside_its_attributes():
    class Delegating:
        action, budget = "select", 3

        def predict(self, observation):
            return Delegating.shared.predict(observation)

    Delegating.shared = Rotating()
    found = compared(Delegating()).per_channel["min_sinr_db"].ravel()
    np.testing.assert_allclose(found, in_a_loop(Rotating()), atol=1e-4)


@pytest.mark.parametrize("as_method", [False, True])
def test_a_function_is_reset_before_each_channel(as_method):
    class Once:
        def reset(self):
            self.schedules = [[0, 1] * 4]

        def __call__(self, evaluator):
            return self.schedules.pop()

    found = lofi_gym.solve(CHANNELS, 0.01, Once().__call__ if as_method else Once())
    np.testing.assert_array_equal(found.schedule, [[0, 1] * 4] * 9)


class PrefersTheSecond:
    calls = 0

    def reset(self):
        self.calls = 0

    def __call__(self, sinr):
        self.calls += 1
        return float(self.calls == 2)


def test_an_objective_with_memory():
    results = compared(Resetting(), objective=PrefersTheSecond())
    wanted = in_a_loop(Resetting(), objective=PrefersTheSecond())
    np.testing.assert_allclose(results.per_channel["min_sinr_db"].ravel(), wanted, atol=1e-4)
    second = np.sin(2 * np.arange(8))
    env = lofi_gym.MuMimoSchedulingEnv(**SETTINGS, action="select")
    env.reset(options={"channel": CHANNELS[-1]})
    assert wanted[-1] == pytest.approx(env.step(second)[4]["min_sinr_db"])


class Smoothing:
    """It mixes its last pilots into its estimate."""

    last = 0

    def __call__(self, pilots, variance):
        estimate, self.last = pilots + self.last, pilots.mean(axis=0)
        return estimate


def test_an_estimator_with_reset_is_reset_for_each_channel():
    class Forgetting(Smoothing):
        def reset(self):
            self.last = 0

    found, wanted = (
        lofi_gym.evaluate(["greedy"], **SETTINGS | {"estimator": estimator, "snr_db": (10, 20)})
        for estimator in (Forgetting(), "ls")
    )
    np.testing.assert_array_equal(found.per_channel["ber"], wanted.per_channel["ber"])


@pytest.mark.parametrize("name", ["objective", "estimator"])
def test_memory_that_episodes_share_is_noted(name, recwarn):
    calls = []
    counting = {"objective": lambda sinr: calls.append(0) or len(calls), "estimator": Smoothing()}
    with pytest.warns(UserWarning, match=f"The {name} .* is called for unrelated"):
        lofi_gym.MuMimoSchedulingVectorEnv(2, **SETTINGS | {name: counting[name]})
    counting[name].stateless = True
    recwarn.clear()
    lofi_gym.MuMimoSchedulingVectorEnv(2, **SETTINGS | {name: counting[name]})
    assert not any("unrelated" in str(warning.message) for warning in recwarn)


def test_a_models_env_kwargs_are_its_rules():
    class Forwarding:
        def __init__(self):
            self.inner = lofi_gym.make_policy("guided+:5@sum-mse")
            self.env_kwargs = self.inner.env_kwargs

        def predict(self, observation):
            return self.inner.predict(observation)

    model = Forwarding()
    assert lofi_gym.make_policy(model).env_kwargs == model.env_kwargs
    found, wanted = (lofi_gym.solve(CHANNELS, 0.01, s, seed=0) for s in (model, model.inner))
    np.testing.assert_array_equal(found.evaluations, wanted.evaluations)
    assert lofi_gym.make_policy(model).objective == "sum-mse"
