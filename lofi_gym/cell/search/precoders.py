"""A scheduler's precoder: from the members of each subband to their powers or their beams."""

from typing import Any

import numpy as np

from lofi_gym import _plugins, _resets
from lofi_gym.cell.model.allocation import Grants, channels_of, of_members
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings.radio import RadioSettings
from lofi_gym.phy import beams

_POWER_TOLERANCE = 1e-5


class Precoder:
    def __init__(self, precoder: Any, settings: RadioSettings) -> None:
        self._precoder = _plugins.loaded(precoder)
        self._is_shared = settings.shared_precoder and settings.subcarriers > settings.subbands
        self.needs_weights = precoder != "rzf"
        _resets.reset(self._precoder)

    def __call__(self, grants: Grants, estimate: np.ndarray, prediction: BatchPrediction) -> Grants:
        """`estimate` is `(N, F, U, B)`. Plain zero-forcing needs no explicit beams."""
        if self._precoder == "water-filling":
            rows = np.arange(len(grants.members))
            sinr = prediction.sinr(grants.members, rows, grants.shares)
            grants = grants._replace(shares=filled_shares(grants, sinr, prediction))
        if self._precoder in ("rzf", "water-filling") and not self._is_shared:
            return grants
        channels = channels_of(estimate, grants.members)
        formed = self.form(channels, grants, prediction)
        return grants._replace(beams=np.broadcast_to(formed, channels.shape))

    def form(self, channels: np.ndarray, grants: Grants, prediction: BatchPrediction) -> np.ndarray:
        """The beams for the members' `channels` `(N S, F/S, B, L)`."""
        if self._is_shared:
            channels = beams.strongest_direction(channels)
        weight = np.broadcast_to(_weights(grants)[:, None], channels[:, :, 0].shape)
        if callable(self._precoder):
            return self._by_user(channels, weight, len(grants.width))
        if self._precoder == "wmmse":
            noise = prediction.noise_of(grants.members, np.arange(len(weight)), grants.shares)
            return beams.wmmse(channels, weight, noise[:, None])
        return beams.rzf(channels, grants.shares[:, None])

    def _by_user(self, channels: np.ndarray, weight: np.ndarray, count: int) -> np.ndarray:
        estimate = channels.reshape(count, -1, *channels.shape[2:]).copy()
        answer = self._precoder(estimate, weight.reshape(count, -1, weight.shape[2]).copy())
        formed = _plugins.complex_answer("precoder", self._precoder, answer, estimate.shape)
        if (power := beams.powers(formed).sum(axis=2).max()) > 1 + _POWER_TOLERANCE:
            raise ValueError(
                f"precoder {_plugins.name_of(self._precoder)} sends a total power of {power:.6g} "
                "on a subcarrier, and the limit is 1; scale its columns"
            )
        return formed.reshape(channels.shape)


def _weights(grants: Grants) -> np.ndarray:
    return (grants.members >= 0).astype(float) if grants.weights is None else grants.weights


def filled_shares(grants: Grants, sinr: np.ndarray, prediction: BatchPrediction) -> np.ndarray:
    """Water-filling of each subband's power, from the `sinr` `(N S, F/S, L)` at today's shares."""
    link, total = prediction.link, grants.shares.sum(axis=1, keepdims=True)
    factor = of_members(link.factor(prediction.backoff_db), grants.members)
    gain = total * factor * sinr.mean(axis=1) / np.maximum(grants.shares, 1e-12)
    enough = min(2 ** (link.top / link.slope), 1e30)  # the SINR that the fastest scheme needs
    return total * beams.water_filling(gain, _weights(grants), enough)
