"""Playing a scheduler through whole episodes, and the figures of each drop."""

import time
from typing import Any, NamedTuple

import numpy as np

from lofi_gym import _plugins
from lofi_gym.cell.environment.episodes import Episodes
from lofi_gym.cell.model import metrics
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.scheduling.predictor import Predictor
from lofi_gym.cell.search.prediction import CellEvaluator
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.evaluation.chunks import clock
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
    together: Any = _play_model if isinstance(policy, Predictor) else _play_together
    if not policy.one_drop_at_a_time:
        return together(policy, scenario, radio, keeps_schedules)
    drops = [
        together(policy, scenario, Radio(scenario, [state]), keeps_schedules)
        for state in radio.initial
    ]
    values = {name: np.concatenate([d.values[name] for d in drops]) for name in drops[0].values}
    return Played(values, sum(drop.seconds for drop in drops))


def _play_model(
    policy: Predictor, scenario: Scenario, radio: Radio, keeps_schedules: bool
) -> Played:
    """The model takes the steps, because its wrappers may take several for one decision."""
    reward = _plugins.loaded(policy.model.reward or "headline")  # a wrapper may show it
    episodes, served = Episodes(scenario, Rules(**policy.rules), radio, reward), []
    serving_seconds, start = [], clock()

    def step(action: Any) -> np.ndarray:
        grants, chosen = episodes.choose(action, policy.action), clock()
        rewards = episodes.serve(grants)
        if keeps_schedules:
            served.append(episodes.info["served"].astype(np.int8))
        serving_seconds.append(clock() - chosen)
        return rewards

    policy.model.play(episodes, step)
    seconds = clock() - start - sum(serving_seconds)
    schedule = {"schedule": np.stack(served, axis=1)} if keeps_schedules else {}
    return Played(figures(episodes) | schedule, seconds)


def _play_together(
    policy: CellPolicy, scenario: Scenario, radio: Radio, keeps_schedules: bool
) -> Played:
    episodes, seconds, served = Episodes(scenario, Rules(**policy.rules), radio), 0.0, []
    while not episodes.done:
        observation = episodes.observation
        if policy.runs_user_code:
            observation = copies(observation)
        start = time.perf_counter()
        action = policy.decide(observation, episodes.prediction)
        grants = episodes.choose(action, policy.mode or policy.action)
        seconds += time.perf_counter() - start
        episodes.serve(grants)
        if keeps_schedules:
            served.append(episodes.info["served"].astype(np.int8))
    schedule = {"schedule": np.stack(served, axis=1)} if keeps_schedules else {}
    return Played(figures(episodes) | schedule, seconds)


def load_kernels(scenario: Scenario, radio: Radio) -> None:
    """Run all of our code that a user's scheduler is timed with, without calling that scheduler."""
    episodes = Episodes(scenario, Rules(), radio)
    CellEvaluator(episodes.prediction, 0, episodes.layers, np.random.default_rng(0))([0])
    episodes.step(np.zeros((episodes.count, scenario.users), np.float32))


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
