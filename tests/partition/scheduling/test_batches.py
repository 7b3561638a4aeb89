"""A channel's schedule is the same alone, in a batch, through `evaluate` and in a plain loop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lofi_gym

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


class Remembering:
    action = "select"

    def __init__(self, budget, revert):
        self.env_kwargs = {"budget": budget, "revert": revert}

    def reset(self):
        self.total = 0

    def predict(self, observation):
        self.total = self.total + observation["correlation"][:, 0] + observation["sinr_db"].round()
        return np.sin(self.total), None


@settings(max_examples=15)
@given(
    scheduler=st.sampled_from(["sus", "css", "greedy"])
    | st.builds(Remembering, st.integers(1, 4), st.booleans()),
    objective=st.sampled_from(["min-sinr", "sum-rate"]),
    slots=st.integers(2, 3),
    seed=st.integers(0, 99),
)
def test_schedulers_that_draw_nothing(scheduler, objective, slots, seed):
    channels = lofi_gym.load_channels("geometric").sample(np.random.default_rng(seed), 4, 6, 6)
    problem = {"slots": slots, "objective": objective}
    together = lofi_gym.solve(channels, 0.01, scheduler, **problem).schedule
    alone = [lofi_gym.solve(channel, 0.01, scheduler, **problem).schedule for channel in channels]
    np.testing.assert_array_equal(together, alone)

    keywords = problem | {"channels": channels, "axes": "nbu", "estimator": "perfect", "snr_db": 20}
    keywords["power_control_db"] = None  # it makes users equally strong, and then rounding decides
    policy = lofi_gym.make_policy(scheduler, objective=objective)
    env, in_a_loop = lofi_gym.MuMimoSchedulingEnv(**keywords | policy.env_kwargs), []
    for channel in channels:
        observation, done = env.reset(options={"channel": channel})[0], False
        while not done:
            observation, _, done, _, info = env.step(policy.predict(observation)[0])
        in_a_loop.append(info["min_sinr_db"])
    results = lofi_gym.evaluate([scheduler], **keywords, reference="off")
    np.testing.assert_allclose(results.per_channel["min_sinr_db"].ravel(), in_a_loop, atol=1e-4)
