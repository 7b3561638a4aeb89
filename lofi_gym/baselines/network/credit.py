"""What each part of a sector's action was worth, from two actions that meet the same slot.

Training and tuning use this. It reads the true reception, which no scheduler may.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from lofi_gym.baselines.network.inputs import settled_mean
from lofi_gym.baselines.network.rule import rate_alone
from lofi_gym.cell.environment.actions import MARGIN_DB
from lofi_gym.cell.model.allocation import Grants, spread
from lofi_gym.network.environment.actions import Parts
from lofi_gym.network.environment.episodes import NetworkEpisodes
from lofi_gym.network.model.radio import Reception
from lofi_gym.phy import mcs

_HEADROOM_DB, _SPREAD_DB = 1.05, 0.3
"""Averaged over the schemes, a block fails about where its SINR is this far below the believed."""
_FOLLOWED = 0.6
"""The share of a change in interference that a victim's link is taken to adapt to."""
_BACKOFF_PRICE = 0.3
"""A failure costs this share more for each dB of back-off. The outer loop cancels a margin that
lasts, and without this price the two would chase each other to their limits."""
_TYPICAL_RATE, _NUISANCE = 4.0, 0.3
"""An open file costs the other users this share of what a typical file's waiting costs itself."""


class _Outcome(NamedTuple):
    """One action of all sectors, for the V users of N drops."""

    grants: Grants
    reception: Reception
    caused: np.ndarray
    """`(N, V, C, F)`: the interference from each other sector."""
    is_new: np.ndarray
    """`(N, V, F)`: where the user has a new block."""
    believed_db: np.ndarray
    """`(N, V)`: the SINR by which that block's scheme is chosen."""

    def sinr_db(self, outside: np.ndarray) -> np.ndarray:
        """The effective SINRs `(N, V, K)` for K cases of the noise and interference `outside`."""
        wanted, inside = self.reception.wanted[:, :, None], self.reception.heard[:, :, :1]
        return _effective_db(wanted / (inside + outside), self.is_new[:, :, None])


def play_both(network: NetworkEpisodes, mean: Parts, noise: Parts) -> Parts:
    """By how much `mean` + `noise` beats `mean` - `noise`. Their power is `(M, 1)`.

    A margin is judged by its user's own block. The other parts get one value `(M, 1)`: what the
    sector's choice does to all users of the network. The episodes go on from `mean` + `noise`,
    with the mean margins.
    """
    worth = _worth(network).reshape(network.drops, -1, 1)
    backoff_db = network.link.backoff_db.reshape(worth.shape)
    still = noise._replace(margin=0 * noise.margin)
    minus, plus = (
        _outcome(network, Parts(*(m + sign * n for m, n in zip(mean, still, strict=True))))
        for sign in (-1, 1)
    )
    most = network.queues.bits.reshape(worth.shape) if network.scenario.has_queues else np.inf
    outside = (plus.reception.outside + minus.reception.outside)[:, :, None] / 2
    step_db = MARGIN_DB * noise.margin.reshape(worth.shape)
    own, others, margin = np.zeros((3, *worth.shape))

    def value(case: _Outcome, believed_db: np.ndarray, sinr_db: np.ndarray) -> np.ndarray:
        band = network.data_share * case.is_new.mean(axis=2, keepdims=True)
        return worth * np.minimum(band * _rate(believed_db), most) * _success(believed_db, sinr_db)

    for sign, case, other in (1, plus, minus), (-1, minus, plus):
        believed_db = case.believed_db[..., None]
        own = own + sign * value(case, believed_db, case.sinr_db(outside))
        # Each sector in turn takes its other action, while the rest keep theirs.
        as_it_is = case.reception.outside[:, :, None]
        sinr_db = case.sinr_db(as_it_is)
        swapped_db = case.sinr_db(
            np.maximum(as_it_is - case.caused + other.caused, 1e-9 * as_it_is)
        )
        followed_db = believed_db + _FOLLOWED * (swapped_db - sinr_db)
        as_played = value(case, believed_db, sinr_db)
        others = others + sign * (as_played - value(case, followed_db, swapped_db)) / 2
        safer_db, bolder_db = believed_db - step_db, believed_db + step_db
        saved = _success(safer_db, sinr_db) - _success(bolder_db, sinr_db)
        stake = value(case, believed_db, np.inf + sinr_db)
        margin = margin + (value(case, safer_db, sinr_db) - value(case, bolder_db, sinr_db)) / 2
        margin = margin + _BACKOFF_PRICE * backoff_db * stake * saved / 2

    network.serve(plus.grants)
    sector = own.reshape(network.count, -1).sum(axis=1) + others.sum(axis=1).ravel()
    return Parts(sector[:, None], margin.reshape(mean.margin.shape), *2 * [sector[:, None]])


def _outcome(network: NetworkEpisodes, action: Parts) -> _Outcome:
    scenario, radio = network.scenario, network.radio
    grants = network.decide(action.on_subbands(scenario.subbands).joined(), "coordinate")
    reception = radio.receive(network.slot, grants)
    width = scenario.subcarriers // scenario.subbands
    is_new = (grants.served & ~network.link.is_retransmitting[:, None]).repeat(width, axis=1)
    is_new = is_new.swapaxes(1, 2).reshape(reception.wanted.shape)
    predicted = network.prediction.sinr_of(grants, network.knowledge.estimate)
    predicted = spread(
        predicted.reshape(-1, predicted.shape[2]), grants.members.repeat(width, 0), scenario.users
    )
    predicted = predicted.reshape(network.count, scenario.subcarriers, -1).swapaxes(1, 2)
    backoff_db = network.link.backoff_db + MARGIN_DB * action.margin.clip(-1, 1)
    believed_db = _effective_db(predicted.reshape(is_new.shape), is_new)
    believed_db -= backoff_db.reshape(believed_db.shape)
    return _Outcome(grants, reception, radio.by_sector(reception, grants), is_new, believed_db)


def _effective_db(sinr: np.ndarray, is_used: np.ndarray) -> np.ndarray:
    """The one SINR that has the mean capacity of the subcarriers that are used."""
    capacity = (np.log1p(sinr) * is_used).sum(axis=-1) / np.maximum(is_used.sum(axis=-1), 1)
    return 10 * np.log10(np.expm1(capacity) + 1e-9)


def _rate(believed_db: np.ndarray) -> np.ndarray:
    """A smooth fit to the rate of the scheme that the link chooses."""
    rate = mcs.SLOPE * np.log2(1 + 10 ** (believed_db / 10) / mcs.GAP)
    return rate.clip(mcs.RATES[0], mcs.RATES[-1])


def _success(believed_db: np.ndarray, sinr_db: np.ndarray) -> np.ndarray:
    """The same for the chance that its block is decoded.

    The expected rate is within 0.1 bit/s/Hz of the link's for a safe block, and within 0.5 where
    about half of the blocks fail.
    """
    needed_db = believed_db.clip(mcs.THRESHOLDS_DB[0] + 0.5, mcs.THRESHOLDS_DB[-1] + 0.5)
    return expit((sinr_db - needed_db + _HEADROOM_DB) / _SPREAD_DB)


def _worth(network: NetworkEpisodes) -> np.ndarray:
    """`(M, U)`: what one more unit of data adds to the headline, up to a common factor."""
    scenario, observation = network.scenario, network.observation
    if not scenario.has_queues:
        return 1 / settled_mean(network.delivered, network.slot)
    # A file's throughput is its size over its delay D, which that unit shortens by 1 / rate.
    rate = np.maximum(rate_alone(observation, network.prediction.link), mcs.RATES[0])
    typical = scenario.size_of_a_packet(scenario.mbps) / _TYPICAL_RATE
    delay = observation["packet_age"] + observation["packet_size"] / rate
    return ((typical / np.maximum(delay, typical / 2)) ** 2 + _NUISANCE) / rate
