"""What a sector's interference costs its victims, in units of the reward."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from lofi_gym.network.environment.episodes import NetworkEpisodes

_PRIOR_SLOTS, _PRIOR_RATE = 20, 1.0
"""Early in an episode, a user's mean throughput leans towards this rate."""


def harm_to_victims(network: "NetworkEpisodes") -> np.ndarray:
    """`(M, victims)`: the rate that each would gain without this sector, times a bit's worth.

    It is computed from the true reception of the slot that is being played.
    """
    radio, (_, wanted, heard, outside) = network.radio, network.reception
    total = heard[:, :, 0] + outside
    rate = _rate(network, wanted / total)
    drop = np.arange(network.count)[:, None] // network.sectors
    victims = drop, radio.victims
    caused = heard[drop, radio.victims, radio.victim_links]
    rest = np.maximum(total[victims] - caused, 1e-9 * total[victims])
    gain = _rate(network, wanted[victims] / rest) - rate[victims]
    return gain * radio.of_victims(_worth(network, rate))


def _rate(network: "NetworkEpisodes", sinr: np.ndarray) -> np.ndarray:
    """The smooth fit to the schemes' rates, from SINRs `(..., F)`."""
    link = network.prediction.link
    rates = np.minimum(link.slope * np.log2(1 + sinr / link.gap), link.top)
    return network.data_share * rates.mean(axis=-1)


def _worth(network: "NetworkEpisodes", rate: np.ndarray) -> np.ndarray:
    """`(N, V)`: what one more unit of data adds to the reward of the user's sector."""
    scenario = network.scenario
    if scenario.has_queues:  # it ends a file 1 / rate slots sooner
        return rate * scenario.mbps / scenario.size_of_a_packet(scenario.mbps)
    mean = (network.delivered + _PRIOR_SLOTS * _PRIOR_RATE) / (network.slot + _PRIOR_SLOTS)
    return 1 / (scenario.users * mean.reshape(rate.shape))
