"""Playing a scheduler through whole episodes, and the figures of each drop."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lofi_gym import _plugins
from lofi_gym.cell.environment.episodes import Episodes
from lofi_gym.cell.model import metrics
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.scheduling.predictor import Predictor
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.evaluation.chunks import clock
from lofi_gym.views.simulator import copies

Values = dict[str, np.ndarray]
"""Each has the drops on its first axis. A figure that does not apply is NaN."""
Driver = Callable[[Episodes, Callable[[Any], np.ndarray]], None]
"""Plays episodes to their end, with a function that takes the actions and gives the rewards."""


class Played(NamedTuple):
    values: Values
    seconds: float
    """For all decisions, those of the warm-up and the pairing included."""


def play(
    policy: CellPolicy,
    scenario: Scenario,
    radio: Radio,
    rng: np.random.Generator,
    keeps_schedules: bool = False,
) -> Played:
    policy.prepare(scenario)
    policy.set_random_seed(rng)
    if not policy.one_drop_at_a_time:
        return _play_together(policy, scenario, radio, keeps_schedules)
    drops = [
        _play_together(policy, scenario, Radio(scenario, [state]), keeps_schedules)
        for state in radio.initial
    ]
    return Played(joined([drop.values for drop in drops]), sum(drop.seconds for drop in drops))


def joined(blocks: list[Values]) -> Values:
    return {name: np.concatenate([values[name] for values in blocks]) for name in blocks[0]}


def _play_together(
    policy: CellPolicy, scenario: Scenario, radio: Radio, keeps_schedules: bool
) -> Played:
    model = policy.model if isinstance(policy, Predictor) else None
    reward = _plugins.loaded((model and model.reward) or "headline")  # a wrapper may show it
    episodes = Episodes(scenario, Rules(**policy.rules), radio, reward)
    # A model takes the steps, because its wrappers may take several for one decision.
    schedule, seconds = to_the_end(policy, episodes, keeps_schedules, model.play if model else None)
    return Played(figures(episodes) | schedule, seconds)


def to_the_end(
    policy: CellPolicy, episodes: Episodes, keeps_schedules: bool, driver: Driver | None = None
) -> Played:
    """Play `episodes`, through `driver` if there is one. The only value is the schedule."""
    served, seconds, ready = [], 0.0, clock()

    def step(action: Any) -> np.ndarray:
        nonlocal seconds, ready
        grants = episodes.decide(action, policy.mode or policy.action)
        seconds += clock() - ready
        rewards = episodes.serve(grants)
        if keeps_schedules and episodes.slot > episodes.scenario.warmup:
            served.append(episodes.info["served"].astype(np.int8))
        ready = clock()
        return rewards

    if driver:
        driver(episodes, step)
    while not episodes.done:
        observation = episodes.observation
        if policy.runs_user_code:
            observation, ready = copies(observation), clock()
        step(policy.decide(observation, episodes.prediction))
    schedule = {"schedule": np.stack(served, axis=1)} if keeps_schedules else {}
    return Played(schedule, seconds + episodes.knowledge.seconds)


def figures(episodes: Episodes) -> Values:
    halves = episodes.totals.half(0), episodes.totals.half(1)
    values = metrics.figures(episodes.sums()) | metrics.steadiness(*halves)
    if episodes.scenario.has_queues:
        values["delay_counts"] = delay_counts(episodes)
    return values


def delay_counts(episodes: Episodes) -> np.ndarray:
    """`(N, bins)`. The last bin is for what was missed, or for the files that are still open."""
    queues, has_deadline = episodes.queues, episodes.scenario.deadline
    lost = episodes.sums().counts["missed"] if has_deadline else queues.unfinished()["ended"]
    return np.column_stack([queues.state.delays, lost.sum(axis=1)])


def pooled(values: Values, field: str) -> np.ndarray:
    """A value for each drop, whose mean is the figure's over the drops in which it is defined.

    With weights w and the weighted mean m, drop i has m + (w_i / mean w) (x_i - m). So the interval
    of a plain mean of these is that of the weighted one.
    """
    drops, figure = values[field].astype(float), metrics.FIGURES.get(field)
    weights = np.isfinite(drops) * (values.get(figure.weight or "", 1.0) if figure else 1.0)
    if not weights.any() or (weights == 1).all():
        return drops
    mean = np.average(np.nan_to_num(drops), weights=weights)
    return mean + weights / weights.mean() * np.nan_to_num(drops - mean)


def loss(values: Values, field: str) -> float:
    """The mean figure, with a sign such that lower is better. It is 0 where it is undefined."""
    mean = float(np.nan_to_num(pooled(values, field).mean()))
    return -mean if field in metrics.LARGER_IS_BETTER else mean
