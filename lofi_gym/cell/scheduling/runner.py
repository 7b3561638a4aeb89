"""Playing a scheduler through whole episodes, and the figures of each drop."""

import time
from typing import NamedTuple

import numpy as np

from lofi_gym.cell.environment.episodes import LEAST_THROUGHPUT, Episodes, mean_log
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.views.simulator import copies


class Played(NamedTuple):
    values: dict[str, np.ndarray]
    """Each has the drops on its first axis. A figure that does not apply is NaN."""
    seconds: float
    """For all decisions, the pairing included."""


def play(
    policy: CellPolicy,
    scenario: Scenario,
    radio: Radio,
    rng: np.random.Generator,
    keeps_schedules: bool = False,
) -> Played:
    policy.prepare(scenario)
    policy.set_random_seed(rng)
    episodes, seconds, served = Episodes(scenario, Rules(**policy.rules), radio), 0.0, []
    while not episodes.done:
        observation = copies(episodes.observation) if policy.is_users else episodes.observation
        start = time.perf_counter()
        action = policy.decide(observation, episodes.prediction)
        members = episodes.choose(action, policy.action)
        seconds += time.perf_counter() - start
        episodes.serve(members)
        if keeps_schedules:
            served.append(episodes.info["served"].astype(np.int8))
    schedule = {"schedule": np.stack(served, axis=1)} if keeps_schedules else {}
    return Played(figures(episodes) | schedule, seconds)


def figures(episodes: Episodes) -> dict[str, np.ndarray]:
    scenario, totals = episodes.scenario, episodes.totals
    throughput, absent = totals.delivered / scenario.horizon, np.full(len(totals.blocks), np.nan)
    floored = np.maximum(throughput, LEAST_THROUGHPUT)
    values = {
        "throughput": throughput.sum(axis=1),
        "geomean": np.exp(mean_log(throughput)),
        "p5": np.percentile(throughput, 5, axis=1),
        "fairness": floored.mean(axis=1) ** 2 / np.mean(floored**2, axis=1),
        "miss_rate": totals.missed / np.maximum(totals.due, 1) if scenario.deadline else absent,
        "delay": totals.waiting / np.maximum(totals.packets, 1) if scenario.has_queues else absent,
        "bler": totals.failed / np.maximum(totals.blocks, 1) if scenario.link == "mcs" else absent,
        "layers": totals.blocks / scenario.horizon,
        "evaluations": totals.evaluations / scenario.horizon,
        "user_throughput": throughput,
    }
    if scenario.has_queues:  # the last bin is for what was missed, or for files still queued
        delays = episodes.queues.state.delays
        lost = totals.missed if scenario.deadline else totals.packets - delays.sum(axis=1)
        values["delay_counts"] = np.column_stack([delays, lost])
    return values


def loss(values: dict[str, np.ndarray], headline: str) -> float:
    """The mean headline figure, with a sign such that lower is better."""
    return float(values[headline].mean()) * (-1 if headline in ("geomean", "throughput") else 1)
