"""The network's sector steps against CartPole's steps, and 19 sites against 7."""

import time
from collections.abc import Callable

import gymnasium
import numpy as np
from ratios import STEPS, stepper
from timing import in_turns, print_table

SLOTS = 50
"""Five periods of the sounding."""


def slots(name: str, **keywords: object) -> Callable[[], None]:
    """The next slots of one network. A reset is left out: a preset has 1,400 slots for each."""
    env = gymnasium.make(f"lofi_gym/{name}-v0", horizon=10**5, **keywords)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [0.2 * env.action_space.sample() for _ in range(SLOTS)]

    def run() -> None:
        for action in actions:
            _kept = env.step(action)

    return run


def main() -> None:
    cases = {
        "`MuMimoNetwork-v0`": (21, slots("MuMimoNetwork")),
        "`sites=19`": (57, slots("MuMimoNetwork", sites=19)),
        '`action="weights"`': (21, slots("MuMimoNetwork", action="weights")),
        "`MuMimoNetwork-FTP-v0`": (21, slots("MuMimoNetwork-FTP")),
    }
    tasks = *(task for _, task in cases.values()), stepper("CartPole-v1")
    *ours, cartpole = in_turns(*tasks, rounds=5, clock=time.process_time)
    rows = [
        [
            label,
            f"{1e3 * np.median(own) / SLOTS:.1f} ms",
            f"{np.median(sectors * SLOTS / own * cartpole / STEPS):.3f}x",
            f"{np.median(own / ours[0]):.2f}x",
        ]
        for (label, (sectors, _)), own in zip(cases.items(), ours, strict=True)
    ]
    headers = ["One network", "Time per slot", "Sector steps against CartPole", "Relative time"]
    print_table(headers, rows)
