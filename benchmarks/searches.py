"""`tabu` against the searches that it replaces, and `ppo` against `ppo-v1`: quality and time."""

import warnings
from functools import partial

import numpy as np
from timing import estimates, in_turns, print_table

import lofi_gym

PAIRS = [  # antennas, users and slots; channels; ours; the rival
    ((32, 32, 2), 40, "tabu:200", "exact"),
    ((32, 64, 4), 100, "tabu:14", "anneal:8000"),
    ((64, 128, 4), 40, "tabu:14", "anneal:8000"),
    ((32, 64, 4), 64, "imitation:32", "ppo-v1:32"),
]


def main() -> None:
    rows = []
    warnings.filterwarnings("ignore", ".*not proven")
    for size, count, *names in PAIRS:
        solve = partial(lofi_gym.solve, *estimates(count, *size), slots=size[2], seed=0)
        tasks = [partial(solve, lofi_gym.make_policy(name)) for name in names]
        ours, theirs = (10 * np.log10(task().sinr.min(axis=1)) for task in tasks)
        lead, half = np.mean(ours - theirs), 1.96 * np.std(ours - theirs, ddof=1) / np.sqrt(count)
        fast, slow = in_turns(*tasks, rounds=3 if "exact" in names else 7) * 1e3 / count
        label = [" x ".join(map(str, size)), *(f"`{name}`" for name in names)]
        figures = f"{np.median(fast):.3g} ms", f"{np.median(slow / fast):.3g}x"
        rows.append([*label, f"{lead:+.2f} [{lead - half:+.2f}, {lead + half:+.2f}]", *figures])
    print_table(
        ["B x U x T", "Ours", "Rival", "Lead in worst SINR, dB", "Our time", "Faster by"], rows
    )
