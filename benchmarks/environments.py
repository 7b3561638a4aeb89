"""The steps of the cell and of the network, against those of CartPole."""

from collections.abc import Callable
from typing import NamedTuple

import gymnasium
import numpy as np
from blocks import table
from ratios import STEPS, stepper
from timing import in_turns, rounded

COPIES = 64
EPISODE = 200
NETWORK_SLOTS = 50
"""Five periods of the sounding."""


class Case(NamedTuple):
    run: Callable[[], None]
    slots: int
    sectors: int = 1


def cell(name: str) -> Case:
    """One whole episode of every copy, with its reset."""
    env = gymnasium.make_vec(f"lofi_gym/{name}", COPIES, warmup=0, horizon=EPISODE)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [0.2 * env.action_space.sample() for _ in range(EPISODE)]  # weights from 1/4 to 4

    def run() -> None:
        env.reset()
        for action in actions:
            _kept = env.step(action)

    return Case(run, COPIES * EPISODE)


def network(sites: int) -> Case:
    """The next slots of one network. A reset is left out: a preset has 1,400 slots for each."""
    env = gymnasium.make("lofi_gym/MuMimoNetwork-v0", horizon=10**5, sites=sites)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [0.2 * env.action_space.sample() for _ in range(NETWORK_SLOTS)]

    def run() -> None:
        for action in actions:
            _kept = env.step(action)

    return Case(run, NETWORK_SLOTS, 3 * sites)


def measure() -> str:
    names = [f"MuMimoCell-{kind}" for kind in ("v0", "Deadlines-v0", "Downlink-v0", "Urban-v1")]
    cases = {f"`{name}`": cell(name) for name in names}
    cases |= {"`MuMimoNetwork-v0`": network(7), "`MuMimoNetwork-v0`, `sites=19`": network(19)}
    tasks = *(case.run for case in cases.values()), stepper("CartPole-v1")
    *ours, cartpole = in_turns(*tasks, rounds=5)
    rows = []
    for (label, case), seconds in zip(cases.items(), ours, strict=True):
        per_slot = seconds / case.slots
        ratio = np.median(cartpole / STEPS / (per_slot / case.sectors))
        rows.append([label, f"{rounded(1e6 * np.median(per_slot))} µs", f"{rounded(ratio)}x"])
    return table(["Id", "Time per slot", "Against CartPole"], rows, "lrr")
