"""A drop's result is the same alone, in a batch, through `evaluate` and in a plain loop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lofi_gym
from lofi_gym.cell.presets import PRESETS
from lofi_gym.cell.settings.rules import ACTIONS
from lofi_gym.evaluation import seeding

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
DROPS, SLOTS, USERS = 3, 16, 5
# `random` and `pf-lofi` are left out: they draw for a whole batch from one generator.
NAMES = (
    "round-robin max-rate pf max-weight m-lwdf edf srpt edf-srpt index pf-sus pf-correlation "
    "pf-exact tuned"
).split()
BUSY = {"ftp": {"load_mbps": 600, "file_mb": 0.005}, "xr": {"bitrate_mbps": 3}}


class Remembering:
    """A user's scheduler with a memory. Its scores are whole numbers of quarters, so many tie."""

    def __init__(self, action, seed):
        self.action, self.seed = action, seed

    def reset(self):
        self.rng, self.turns = np.random.default_rng(self.seed), 0

    def __call__(self, observation):
        self.turns = self.turns + (observation["waited"] == 0)
        scores = ((self.rng.integers(4, size=(2, USERS)) + self.turns) % 4 - 1) / 4
        if self.action == "allocation":
            served = scores[0].argsort(kind="stable") < observation["layers"]
            return lofi_gym.Allocation(served)
        return scores if self.action == "weights+margin" else scores[0]


@st.composite
def cases(draw, schedulers):
    preset = draw(st.sampled_from(list(PRESETS)))
    keywords = {"preset": preset, "users": USERS, "layers": 3, "warmup": 0, "horizon": SLOTS}
    keywords |= {"channels": PRESETS[preset].get("channels", "city-sub6")} | BUSY.get(preset, {})
    if preset != "cell":
        keywords |= {
            "harq": draw(st.sampled_from([4, 1])),
            "feedback_delay": draw(st.integers(0, 3)),
        }
    rules = {
        "backoff_db": st.sampled_from([-4, 0, 5]),
        "layer_cap": st.integers(1, 3),
        "fit_mcs": st.booleans(),
    }
    return draw(schedulers), keywords, draw(st.fixed_dictionaries({}, optional=rules))


def throughput(policy, env, **seeded):
    observation, delivered = env.reset(**seeded)[0], 0
    for _ in range(SLOTS):
        observation, *_, info = env.step(policy.predict(observation)[0])
        delivered = delivered + info["delivered"]
    return delivered / SLOTS


def check(scheduler, keywords, rules):
    policy = lofi_gym.make_policy(scheduler, **keywords, **rules)
    assert all(getattr(policy, name) == value for name, value in rules.items())
    single = lofi_gym.MuMimoCellEnv(**keywords, **policy.env_kwargs)
    vector = lofi_gym.MuMimoCellVectorEnv(DROPS, **keywords, **policy.env_kwargs)
    alone = [throughput(policy, single, seed=None if n else 1) for n in range(DROPS)]
    np.testing.assert_allclose(throughput(policy, vector, seed=1), alone, rtol=1e-6)

    in_a_loop = []
    for n in range(DROPS):
        single.np_random = seeding.stream(0, 0, n)
        in_a_loop.append(throughput(policy, single))
    sweep = {"window": [PRESETS[keywords["preset"]].get("window", 50)]}  # a sweep plays no curve
    results = lofi_gym.evaluate({"it": policy}, realizations=DROPS, sweep=sweep, **keywords)
    found = results.per_channel["user_throughput"].reshape(DROPS, USERS)
    np.testing.assert_allclose(found, in_a_loop, rtol=1e-5)


@settings(max_examples=25)
@given(cases(st.sampled_from(NAMES)))
def test_the_built_in_rules(case):
    check(*case)


@settings(max_examples=20)
@given(cases(st.builds(Remembering, st.sampled_from(ACTIONS), st.integers(0, 99))))
def test_a_users_scheduler_in_every_action(case):
    check(*case)


@pytest.mark.parametrize("name", ["edf", "edf-srpt", "index"])
def test_another_drops_deadlines_change_no_weight(name):
    observation = lofi_gym.MuMimoCellVectorEnv(2, preset="deadlines").reset(seed=0)[0]
    observation["queue"][0] = observation["packet_size"][0] = 1 + np.arange(32)
    observation["time_left"][0], observation["packet_age"][0] = 0, np.arange(32) % 5
    policy = lofi_gym.make_policy(name, preset="deadlines")
    alone = policy.predict({key: value[0] for key, value in observation.items()})[0]
    np.testing.assert_array_equal(policy.predict(observation)[0][0], alone)
