"""Our hot paths against baselines in the same run, at 16 x 16 with T = 2."""

from collections.abc import Callable

import gymnasium
import numpy as np
import numpy_baselines
from timing import estimates, in_turns, print_table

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


def main() -> None:
    rng = np.random.default_rng(0)
    channels, noises = estimates(100, 16, 16, 2)
    channel, noise = channels[0], noises[0]
    schedules = all_partitions(16, 2).astype(np.int64)
    members = numpy_baselines.slot_members(schedules)
    rows = []

    def compare(
        work: str, unit: str, counts: tuple[int, int], *tasks: Callable[[], object]
    ) -> None:
        ours, theirs = 1e6 * in_turns(*tasks, rounds=41) / np.array(counts)[:, None]
        low, middle, high = np.percentile(theirs / ours, [25, 50, 75])
        times = f"{np.median(ours):.3g} us {unit}", f"{np.median(theirs):,.5g} us"
        rows.append([work, *times, f"{middle:.3g}x", f"{low:.3g} to {high:.3g}"])

    def sinr() -> np.ndarray:
        return lofi_gym.sinr(channel, schedules, noise)

    def numpy_sinr() -> np.ndarray:
        return numpy_baselines.sinr(channel, members, noise)

    np.testing.assert_allclose(sinr().min(axis=1), numpy_sinr().min(axis=(1, 2)))
    compare("`sinr`, 6,435 schedules", "a schedule", (6435, 6435), sinr, numpy_sinr)

    def exact() -> np.ndarray:
        return lofi_gym.solve(channels, noises, "exact").sinr.min(axis=1)

    def brute_force() -> list[float]:  # its time is the same on every channel, so five will do
        return [numpy_baselines.best_worst_sinr(channels[n], members, noises[n]) for n in range(5)]

    np.testing.assert_allclose(exact()[:5], brute_force())
    compare("`exact`, 100 channels", "a channel", (100, 5), exact, brute_force)

    def ber() -> float:
        return lofi_gym.ber(
            channels[:20], channels[:20], schedules[0], noises[:20], symbols=2000
        ).mean()

    def numpy_ber() -> float:
        cases = zip(channels[:20], noises, strict=False)
        return np.mean([numpy_baselines.ber_16qam(h, members[0], n, 2000, rng) for h, n in cases])

    np.testing.assert_allclose(ber(), numpy_ber(), rtol=0.1)
    compare("Bit-true BER", "a slot's vector", (80_000, 80_000), ber, numpy_ber)

    cartpole = stepper("CartPole-v1")
    compare("Single environment", "a step", (STEPS, STEPS), stepper(ID), cartpole)
    compare("Vector of 1,024", "a step", (7 * 4 * 1024, STEPS), vector_stepper(1024, 4), cartpole)
    print_table(["Work", "Ours", "Baseline", "Median ratio", "Quartiles"], rows)
