"""What a sector sees beside the cell's keys, with S subbands, U users and V victims.

- `interference_db` `(S, U)`: the average of the users' reports, relative to their floor.
- `victim_index` `(V,)`: c U + u for user u of sector c, strongest first; -1 for nobody.
- `victim_channel`: the victims' estimates, laid out as `channel`.
- `victim_snr_db` `(V,)`: their strength.
- `victim_correlation` `(V, U)`: their correlation with the sector's users.
- `victim_steadiness` `(V,)`: the squared correlation of successive estimates, averaged over time.
- `victim_throughput`, `victim_queue` `(V,)`: as their own sector saw them, `backhaul_delay` slots
  ago.
- `victim_power`, `victim_interference_db` `(S, V)`: their last share of the power, and their
  reports, as late.
"""

from typing import TYPE_CHECKING

import numpy as np
from gymnasium import spaces

from lofi_gym.cell.environment import observations as cell
from lofi_gym.cell.model.queues import FULL_QUEUE
from lofi_gym.cell.settings import Rules
from lofi_gym.network.settings import Scenario
from lofi_gym.phy import gram
from lofi_gym.phy.receivers import to_db
from lofi_gym.views.simulator import Observation, box

if TYPE_CHECKING:
    from lofi_gym.network.environment.episodes import NetworkEpisodes

_DB, _LARGEST, _AMPLITUDE = (-150, 150), 1e12, np.sqrt(gram.MAX_USER_SNR)


def added_spaces(scenario: Scenario) -> dict[str, spaces.Box]:
    users, victims, subbands = scenario.users, scenario.victims, scenario.subbands
    channel = gram.observed_shape(scenario.subcarriers, scenario.antennas, victims)
    return {
        "interference_db": box(*_DB, subbands, users),
        "victim_index": box(-1, 2**24, victims),
        "victim_channel": box(-_AMPLITUDE, _AMPLITUDE, *channel),
        "victim_snr_db": box(*_DB, victims),
        "victim_correlation": box(0, 1, victims, users),
        "victim_steadiness": box(0, 1, victims),
        "victim_throughput": box(0, FULL_QUEUE, victims),
        "victim_queue": box(0, _LARGEST, victims),
        "victim_power": box(0, 1, subbands, victims),
        "victim_interference_db": box(*_DB, subbands, victims),
    }


def observation_space(scenario: Scenario, rules: Rules) -> spaces.Dict:
    """Of one sector."""
    every = cell.observation_space(scenario, rules).spaces | added_spaces(scenario)
    return spaces.Dict(dict(sorted(every.items())))


def blank(network: "NetworkEpisodes") -> Observation:
    added = added_spaces(network.scenario).items()
    arrays = {name: np.zeros((network.count, *space.shape), np.float32) for name, space in added}
    arrays["victim_index"][:] = network.radio.victims
    return arrays


def show_victims_channels(network: "NetworkEpisodes") -> None:
    observation, known, users = network.observation, network.knowledge, network.scenario.users
    estimate = np.ascontiguousarray(known.joint_estimate[:, :, users:].swapaxes(2, 3))
    gram.observed_channel(estimate, np.ones(network.count), observation["victim_channel"])
    observation["victim_snr_db"][:] = to_db(gram.user_snr(known.joint_gram)[:, users:])
    observation["victim_steadiness"][:] = known.steadiness
    observation["victim_correlation"][:] = gram.correlations(known.joint_gram)[:, users:, :users]


def show_what_arrives(network: "NetworkEpisodes") -> None:
    """The users' reports, and what the backhaul brings of the victims."""
    observation, drops = network.observation, network.drops
    observation["interference_db"][:] = to_db(network.reports.average).clip(*_DB)
    message = {
        "victim_throughput": observation["throughput"],
        "victim_queue": observation["queue"],
        "victim_power": network.last_power.swapaxes(1, 2),
        "victim_interference_db": observation["interference_db"].swapaxes(1, 2),
    }
    by_user = {k: v.reshape(drops, -1, *v.shape[2:]).copy() for k, v in message.items()}
    for name, values in network.backhaul.exchange(by_user).items():
        observation[name][:] = np.moveaxis(network.radio.of_victims(values), 1, -1)


def compact(observation: Observation) -> np.ndarray:
    """For sectors as rows. It leaves out the channels, and pools the victims' correlations."""
    parts = [
        observation["interference_db"] / 30,
        observation["victim_snr_db"] / 50,
        observation["victim_correlation"].max(axis=2),
        observation["victim_steadiness"],
        np.log1p(observation["victim_throughput"]) / 3,
        np.log1p(observation["victim_queue"]) / 7,
        observation["victim_power"].mean(axis=1),
        observation["victim_interference_db"].mean(axis=1) / 30,
    ]
    rows = [cell.compact(observation), *(part.reshape(len(part), -1) for part in parts)]
    return np.concatenate(rows, axis=1, dtype=np.float32).clip(-1, 1)
