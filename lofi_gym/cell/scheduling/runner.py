"""Playing a scheduler through whole episodes, and the figures of each drop."""

import time
from typing import NamedTuple

import numpy as np

from lofi_gym.cell.environment.episodes import Episodes
from lofi_gym.cell.model import metrics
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
        observation = (
            copies(episodes.observation) if policy.runs_user_code else episodes.observation
        )
        start = time.perf_counter()
        action = policy.decide(observation, episodes.prediction)
        grants = episodes.choose(action, policy.action)
        seconds += time.perf_counter() - start
        episodes.serve(grants)
        if keeps_schedules:
            served.append(episodes.info["served"].astype(np.int8))
    schedule = {"schedule": np.stack(served, axis=1)} if keeps_schedules else {}
    return Played(figures(episodes) | schedule, seconds)


def figures(episodes: Episodes) -> dict[str, np.ndarray]:
    values, sums = metrics.figures(episodes.totals), episodes.totals.sums
    if episodes.scenario.has_queues:  # the last bin is for what was missed, or is still queued
        delays = episodes.queues.state.delays
        queued = sums["packets"].sum(axis=1) - delays.sum(axis=1)
        lost = sums["missed"].sum(axis=1) if episodes.scenario.deadline else queued
        values["delay_counts"] = np.column_stack([delays, lost])
    return values


def loss(values: dict[str, np.ndarray], headline: str) -> float:
    """The mean headline figure, with a sign such that lower is better."""
    return float(values[headline].mean()) * (-1 if headline in ("geomean", "throughput") else 1)
