"""The cell's vector environment against its plain NumPy statement and against CartPole."""

from collections.abc import Callable

import gymnasium
import numpy as np
from cell_twin import Cell
from ratios import STEPS, stepper
from timing import in_turns, print_table

from lofi_gym.cell.settings import Scenario
from lofi_gym.channels import open_source
from lofi_gym.channels.drops import Drops

COPIES = 256


def vector_episodes(name: str, copies: int = COPIES, **keywords: int) -> Callable[[], None]:
    """One whole episode of every copy, with its reset. It has 200 slots unless told otherwise."""
    keywords = {"warmup": 0, "horizon": 200} | keywords
    env = gymnasium.make_vec(f"lofi_gym/{name}", copies, **keywords)
    env.reset(seed=0)
    # The weights run from 1/4 to 4.
    actions = [0.2 * env.action_space.sample() for _ in range(keywords["horizon"])]

    def run() -> None:
        env.reset()
        for action in actions:
            _kept = env.step(action)

    return run


def urban_growth() -> None:
    small, rows = {"copies": 32, "horizon": 20, "subcarriers": 4, "subbands": 4}, []
    for label, more in {
        "20 to 200 slots": {"horizon": 200},
        "32 to 320 drops": {"copies": 320},
        "4 to 40 subbands": {"subcarriers": 40, "subbands": 40},
    }.items():
        tasks = (vector_episodes("MuMimoCell-Urban-v0", **sizes) for sizes in (small, small | more))
        less, ten_times = in_turns(*tasks, rounds=3)
        rows.append([f"`MuMimoCell-Urban-v0`, {label}", f"{np.median(ten_times / less):.1f}x"])
    print_table(["Ten times the work", "Time"], rows)


def numpy_slots(slots: int) -> Callable[[], None]:
    """The statement that the tests compare with. Forming its channels is not timed."""
    scenario, rng = Scenario(horizon=slots), np.random.default_rng(0)
    drop = open_source(scenario.channels).drop(rng, scenario.grid, scenario.motion)
    drops, everyone = Drops([drop], scenario.grid, slots), np.arange(scenario.users)[None]
    trace = np.array([drops.at(slot, everyone)[0] for slot in range(slots)])

    def run() -> None:
        cell = Cell(trace, scenario, 0)
        for _ in range(slots):
            cell.step(rng.uniform(-0.2, 0.2, scenario.users))

    return run


def main() -> None:
    kinds = "v0", "Deadlines-v0", "Downlink-v0", "Urban-v0", "Urban-v1"
    names = [f"MuMimoCell-{kind}" for kind in kinds]
    tasks = *map(vector_episodes, names), numpy_slots(20), stepper("CartPole-v1")
    counts = np.array([*[200 * COPIES] * len(names), 20, STEPS])[:, None]
    *ours, statement, cartpole = 1e6 * in_turns(*tasks, rounds=3) / counts
    rows = [
        [f"`{name}`", f"{np.median(own):.3g} us", f"{np.median(cartpole / own):.2g}x", ""]
        for name, own in zip(names, ours, strict=True)
    ]
    rows[0][3] = f"{np.median(statement / ours[0]):.0f}x"
    print_table([f"Vector of {COPIES}", "Time per slot", "Against CartPole", "Against NumPy"], rows)
