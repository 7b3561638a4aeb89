"""A batch that would not fit in memory is refused before it takes any."""

import tracemalloc

import pytest

from lofi_gym import MuMimoCellVectorEnv, MuMimoSchedulingVectorEnv
from lofi_gym.agents import MuMimoCellVecEnv, MuMimoSchedulingVecEnv

LARGE = {"antennas": 1024, "users": 256, "channels": "geometric"}


@pytest.fixture
def memory(monkeypatch):
    return lambda size: monkeypatch.setattr("lofi_gym._machine.memory_bytes", lambda: size)


@pytest.mark.parametrize(
    ("kind", "count", "keywords"),
    [
        (MuMimoCellVectorEnv, 60_000, {"preset": "urban"}),
        (MuMimoCellVecEnv, 60_000, {"preset": "urban"}),
        (MuMimoCellVectorEnv, 1024, LARGE),
        (MuMimoSchedulingVectorEnv, 1024, LARGE),
        (MuMimoSchedulingVecEnv, 1024, LARGE),
    ],
)
def test_a_huge_batch_is_refused(memory, kind, count, keywords):
    memory(24 * 2**30)
    with pytest.raises(ValueError, match=rf"{count:,} environments need about .* use at most \d"):
        kind(count, **keywords)


def test_a_seed_for_each_of_too_many_copies_is_refused(memory):
    memory(2**30)
    envs = MuMimoSchedulingVectorEnv(2000)
    with pytest.raises(ValueError, match="a seed of their own"):
        envs.reset(seed=list(range(2000)))
    envs.reset(seed=0)


@pytest.mark.parametrize(
    ("kind", "count", "keywords"),
    [
        (MuMimoSchedulingVectorEnv, 512, {"budget": 2}),
        (MuMimoSchedulingVectorEnv, 16, {"budget": 2, "antennas": 256, "users": 64}),
        (MuMimoCellVectorEnv, 64, {"horizon": 2}),
        (MuMimoCellVectorEnv, 32, {"horizon": 2, "preset": "deadlines", "feedback_delay": 200}),
        (MuMimoCellVectorEnv, 32, {"horizon": 2, "preset": "urban", "warmup": 0}),
    ],
)
def test_the_estimate_is_near_the_measured_peak(kind, count, keywords):
    def play(count):
        envs = kind(count, **keywords)
        _held = envs.reset(seed=0)
        for _ in range(4):
            _held = envs.step(envs.action_space.sample())
        return envs

    play(2)  # the kernels and the channels are loaded
    tracemalloc.start()
    envs = play(count)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count * envs._simulator.bytes_per_copy() == pytest.approx(peak, rel=0.25)
