"""Playing a scheduler through whole episodes of the network, and the figures of each drop."""

import numpy as np

from lofi_gym import _plugins
from lofi_gym.cell.scheduling.runner import Played, Values, delay_counts, joined, to_the_end
from lofi_gym.network.environment.episodes import NetworkEpisodes
from lofi_gym.network.model import metrics
from lofi_gym.network.model.radio import NetworkRadio
from lofi_gym.network.scheduling.policies import NetworkPolicy, by_network
from lofi_gym.network.scheduling.predictor import NetworkPredictor
from lofi_gym.network.settings import Rules, Scenario


def play(
    policy: NetworkPolicy,
    scenario: Scenario,
    radio: NetworkRadio,
    rng: np.random.Generator,
    keeps_schedules: bool = False,
) -> Played:
    """The arrays of users list them sector by sector. The time is that of all sectors."""
    policy.set_up(scenario, radio.sectors)
    policy.set_random_seed(rng)
    radios = [radio]
    if policy.one_drop_at_a_time and len(radio.initial) > 1:
        radios = [NetworkRadio(scenario, [state]) for state in radio.initial]
    parts = [_play_together(policy, scenario, each, keeps_schedules) for each in radios]
    return Played(joined([part.values for part in parts]), sum(part.seconds for part in parts))


def _play_together(
    policy: NetworkPolicy, scenario: Scenario, radio: NetworkRadio, keeps_schedules: bool
) -> Played:
    reward, driver = "headline", None
    if isinstance(policy, NetworkPredictor) and policy.central:
        reward, driver = policy.model.reward or reward, policy.drive  # a wrapper may show it
    episodes = NetworkEpisodes(scenario, Rules(**policy.rules), radio, _plugins.loaded(reward))
    kept, seconds = to_the_end(policy, episodes, keeps_schedules, driver)
    values = figures(episodes)
    if keeps_schedules:
        by_slot = by_network(kept["schedule"], episodes.sectors).swapaxes(1, 2)
        values["schedule"] = by_slot.reshape(episodes.drops, scenario.horizon, -1)
    return Played(values, seconds)


def figures(episodes: NetworkEpisodes) -> Values:
    values = metrics.figures(episodes.sums(), episodes.drops)
    values |= metrics.steadiness(episodes.totals, episodes.drops)
    if episodes.scenario.has_queues:
        values["delay_counts"] = by_network(delay_counts(episodes), episodes.sectors).sum(axis=1)
    return values
