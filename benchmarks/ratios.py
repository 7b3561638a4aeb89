"""Our hot paths against baselines in the same run, at 16 x 16 with T = 2."""

from collections.abc import Callable

import gymnasium
import numpy as np
import numpy_baselines
from blocks import table
from timing import estimates, in_turns, rounded

import lofi_gym
from lofi_gym.partition.model.schedules import all_partitions

ID = "lofi_gym/MuMimoScheduling-v0"
STEPS = 7 * 256  # whole episodes, and whole blocks of the channels that are prepared ahead


def stepper(name: str) -> Callable[[], None]:
    env = gymnasium.make(name)
    env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(STEPS)]

    def run() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return run


def vector_stepper(copies: int, episodes: int) -> Callable[[], None]:
    """An episode takes eight calls. The one that resets is timed, and is not counted as a step."""
    env = gymnasium.make_vec(ID, copies)
    env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(8 * episodes)]

    def run() -> None:
        for action in actions:
            _kept = env.step(action)  # as a learner would, hold one observation until the next

    return run


def measure() -> str:
    rng = np.random.default_rng(0)
    channels, noises = estimates(100, 16, 16, 2)
    channel, noise = channels[0], noises[0]
    schedules = all_partitions(16, 2).astype(np.int64)
    members = numpy_baselines.slot_members(schedules)
    rows = []

    def compare(
        work: str, baseline: str, counts: tuple[int, int], *tasks: Callable[[], object]
    ) -> None:
        ours, theirs = 1e6 * in_turns(*tasks, rounds=41) / np.array(counts)[:, None]
        ratio = np.median(theirs / ours)
        rows.append([work, f"{rounded(np.median(ours))} µs", baseline, f"{rounded(ratio)}x"])

    def sinr() -> np.ndarray:
        return lofi_gym.sinr(channel, schedules, noise)

    def numpy_sinr() -> np.ndarray:
        return numpy_baselines.sinr(channel, members, noise)

    np.testing.assert_allclose(sinr().min(axis=1), numpy_sinr().min(axis=(1, 2)))
    compare(
        "`sinr`, one schedule of many", "Batched `numpy.linalg.inv`", (6435, 6435), sinr, numpy_sinr
    )

    def exact() -> np.ndarray:
        return lofi_gym.solve(channels, noises, "exact").sinr.min(axis=1)

    def brute_force() -> list[float]:  # its time is the same on every channel, so five will do
        return [numpy_baselines.best_worst_sinr(channels[n], members, noises[n]) for n in range(5)]

    np.testing.assert_allclose(exact()[:5], brute_force())
    compare("`exact`, one channel", "NumPy brute force", (100, 5), exact, brute_force)

    def ber() -> float:
        return lofi_gym.ber(
            channels[:20], channels[:20], schedules[0], noises[:20], symbols=2000
        ).mean()

    def numpy_ber() -> float:
        cases = zip(channels[:20], noises, strict=False)
        return np.mean([numpy_baselines.ber_16qam(h, members[0], n, 2000, rng) for h, n in cases])

    np.testing.assert_allclose(ber(), numpy_ber(), rtol=0.1)
    compare(
        "Bit errors, one received vector", "NumPy Monte Carlo", (80_000, 80_000), ber, numpy_ber
    )

    cartpole = stepper("CartPole-v1")
    compare("A step of one environment", "`CartPole-v1`", (STEPS, STEPS), stepper(ID), cartpole)
    compare(
        "A step among 1,024 environments",
        "One `CartPole-v1`",
        (7 * 4 * 1024, STEPS),
        vector_stepper(1024, 4),
        cartpole,
    )
    return table(["Work", "Ours", "Baseline", "Ours is faster by"], rows, "lrlr")
