"""No rule wastes blocks on users that cannot be reached, or depends on the users' order."""

import numpy as np
import pytest
from small_cells import fading, on_trace
from twins import gaussian

import lofi_gym

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
DETERMINISTIC = (
    "max-rate pf max-weight m-lwdf edf srpt edf-srpt index pf-sus pf-correlation pf-exact tuned"
).split()


def played(name, trace, told, **keywords):
    """The blocks and the bits of each user."""
    policy = lofi_gym.make_policy(name, seed=0, **told)
    env = on_trace(trace, horizon=len(trace), **told | keywords, **policy.env_kwargs)
    observation, totals = env.reset(seed=0)[0], 0.0
    for _ in trace:
        observation, *_, info = env.step(policy.predict(observation)[0])
        totals = totals + np.array([info["served"], info["delivered"]])
    return totals


@pytest.mark.parametrize("estimator", ["ls", "perfect"])
@pytest.mark.parametrize("name", ["pf", "pf-sus", "pf-correlation", "pf-lofi:2", "round-robin"])
def test_weak_users_are_passed_over_and_tried_again(rng, name, estimator):
    trace = np.tile(
        gaussian(rng, 1, 1, 64, 7) * np.where(np.arange(7) < 2, 0.03, 1), (200, 1, 1, 1)
    )
    told = {"direction": "downlink", "link": "mcs", "estimator": estimator, "layers": 4}
    blocks, bits = played(name, trace, told, csi_period=10)
    assert not bits[:2].any() and bits[2:].all()
    assert 0 < blocks[:2].sum() < 0.03 * blocks.sum()


def test_round_robin_gives_everyone_the_same_turns(rng):
    blocks, _ = played("round-robin", fading(rng, 240, 1, 16, 12), {"layers": 8})
    assert blocks.tolist() == [160] * 12


@pytest.mark.parametrize("name", DETERMINISTIC)
def test_shuffling_the_users_shuffles_their_results(rng, name):
    """Everyone gets equal packets at once and has rate to spare, so most choices are ties."""

    def together(rng, slot, users):
        return np.full(users, 1.0 * (slot % 4 == 0))

    trace, order = fading(rng, 16, 1, 6, 7), rng.permutation(7)
    told = {"traffic": together, "deadline": 2, "layers": 2, "estimator": "perfect"}
    first, second = (played(name, t, told, snr_db=30) for t in (trace, trace[..., order]))
    np.testing.assert_allclose(first[:, order], second)
    assert first[1].sum() == 16
