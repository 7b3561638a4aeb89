"""The rules that select stop giving subbands to a user whose queue is carried."""

import numpy as np
import pytest

import lofi_gym

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
SELECTING = ["random", "round-robin", "pf-sus", "pf-correlation", "pf-lofi:2", "pf-exact"]
SMALL = {"preset": "ftp", "users": 4, "layers": 1}


def served(name, queue):
    """Who gets each subband, `(S, U)`, when every user is at 20 dB on each."""
    observation = lofi_gym.MuMimoCellEnv(**SMALL).reset(seed=0)[0]
    observation["channel"][:] = 0
    observation["channel"][:, 0, range(4), range(4)] = 10
    levels = {"snr_db": 20, "subband_snr_db": 20, "estimate_quality": 1, "leakage": 0}
    for key, value in (levels | {"backoff_db": 0, "queue": queue}).items():
        observation[key][:] = value
    policy = lofi_gym.make_policy(name, seed=0, **SMALL)
    rate = policy.link.alone(np.full((1, 1), 20.0), np.zeros((1, 1))).item() / 13
    return policy.predict(observation)[0] > 0, rate


@pytest.mark.parametrize("name", SELECTING)
@pytest.mark.parametrize("queue", [[0.01, 0, 0, 0], [0, 1.0, 0.5, 0.01]])
def test_a_user_gets_the_subbands_that_its_queue_needs(name, queue):
    mask, rate = served(name, queue)
    np.testing.assert_array_equal(mask.sum(axis=0), np.ceil(np.array(queue) / rate))


@pytest.mark.parametrize("name", SELECTING)
def test_the_subbands_that_one_user_leaves_go_to_another(name):
    mask, _ = served(name, [0.01, 40, 0, 0])
    assert mask[:, 0].sum() <= 1 and mask.sum() == 13


@pytest.mark.parametrize("name", ["random", "round-robin", "pf-sus", "pf-correlation"])
def test_correcting_all_subbands_at_once_gives_what_taking_turns_does(name):
    keywords = {"preset": "ftp", "users": 8, "layers": 3, "load_mbps": 200, "file_mb": 0.002}
    fast, plain = (lofi_gym.make_policy(name, seed=0, **keywords) for _ in range(2))
    plain.evaluates = True
    env = lofi_gym.MuMimoCellVectorEnv(2, **keywords, **fast.env_kwargs)
    observation, retransmissions = env.reset(seed=0)[0], 0
    for _ in range(25):
        action = fast.predict(observation)[0]
        np.testing.assert_array_equal(action, plain.predict(observation)[0])
        observation = env.step(action)[0]
        retransmissions += observation["retransmitting"].sum()
    assert retransmissions
