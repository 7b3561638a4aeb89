"""Central beamforming by the weighted minimum mean squared error (WMMSE) method.

It raises Σ weight · log(1 + SINR / gap) over all users of a network. With the signal S and the
interference plus noise D of the present beams, a user has the cost c = weight S / (D (S + gap D)).
A sector's next beams are (Σ c h hᴴ + μ I)⁻¹ h_u, scaled by a closed form, where the sum is over its
own users and its victims (Shi et al., 2011). μ stands for the users that it has no estimate of.

Channels and weights change little in a slot, so each slot goes on from the last one's beams.
"""

from typing import Any, ClassVar

import numpy as np

from lofi_gym.baselines.network.rule import NetworkRule, rate_alone
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.phy import beams
from lofi_gym.phy.gram import from_observed
from lofi_gym.views.simulator import Observation

_PRIOR_SLOTS = 5
_ENOUGH_SINR = 300.0
"""Past this the fastest scheme is safe, and a user's weight fades."""


class Wmmse(NetworkRule):
    key = "wmmse"
    action = "allocation"
    central = True
    uncounted = "the iterations of WMMSE"
    untuned: ClassVar[dict[str, Any]] = {
        "rounds": 1,
        "seed": 0.3,
        "ridge": 0.3,
        "unknown": 0.5,
        "least_sinr": 0.8,
        "mean_power": 0.5,
        "size_exponent": 0.5,
    }

    def __init__(self) -> None:
        super().__init__()
        self._beams: np.ndarray = np.zeros(0)
        """`(M, F, B, U)`, also for the users that were not served."""

    def decide(self, observation: Observation, prediction: BatchPrediction) -> Any:
        own = from_observed(observation["channel"])
        if self._beams.shape != own.shape or not observation["slots_done"].any():
            self._beams = np.zeros(own.shape, complex)
        known = _Known(observation, own, self.sectors, self.parameters["unknown"])
        weight = self._weights(observation)[:, None]
        for _ in range(self.parameters["rounds"]):
            self._beams = self._improved(known, self._seeded(own, weight), weight)
        served = self._served(observation, known, weight)
        is_sent = served.repeat(own.shape[1] // served.shape[1], axis=1)
        return {"served": served, "beams": self._beams * is_sent[:, :, None]}

    def _weights(self, observation: Observation) -> np.ndarray:
        """0 for a user that has nothing to send."""
        is_waiting = observation["queue"] > 0
        if "retransmitting" in observation:
            is_waiting |= observation["retransmitting"].any(axis=1)
        if not self.has_queues:
            done = observation["slots_done"]  # the exponential average starts far from the truth
            mean = (observation["mean_throughput"] * done + _PRIOR_SLOTS) / (done + _PRIOR_SLOTS)
            return is_waiting / np.maximum(np.minimum(mean, observation["throughput"]), 1e-3)
        delay = observation["packet_age"] + observation["packet_size"] / rate_alone(
            observation, self.link
        )
        return (1 + delay / 50) ** -self.parameters["size_exponent"] * is_waiting

    def _seeded(self, own: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The last beams. A user without one starts from its own channel, with an equal share."""
        power, users = beams.powers(self._beams), own.shape[3]
        is_new = power == 0
        least = self.parameters["seed"] * power.sum(axis=2, keepdims=True) / users
        power = np.where(is_new, self.parameters["mean_power"] / users, np.maximum(power, least))
        return beams.with_powers(
            np.where(is_new[:, :, None], own, self._beams), power * (weight > 0)
        )

    def _improved(self, known: "_Known", present: np.ndarray, weight: np.ndarray) -> np.ndarray:
        signal, disturbance = known.heard(present)
        weight = weight / (1 + (signal / disturbance / _ENOUGH_SINR) ** 4)
        total = signal + self.link.gap * disturbance
        cost = weight * signal / (disturbance * total)
        costs = known.of_sounded(cost)
        leak = (known.own_leak * cost).sum(axis=2)
        ridge = self.parameters["ridge"] * self._over_network(cost.mean(axis=2)) + leak + 1e-30
        covariance = (known.channels * costs[:, :, None]) @ beams.adjoint(known.channels)
        covariance += ridge[..., None, None] * np.eye(present.shape[2])
        gain = weight * np.sqrt(signal) * (1 + signal / disturbance) / total
        own = known.channels[..., : present.shape[3]]
        found = np.linalg.solve(covariance, own * gain[:, :, None])
        # Interference limits the network, so its whole power is free to scale.
        power = beams.powers(found).sum(axis=2).reshape(-1, self.sectors, found.shape[1])
        active = np.maximum((power > 0).sum(axis=1, keepdims=True), 1)
        mean = power.sum(axis=1, keepdims=True) / active / self.parameters["mean_power"]
        divisor = np.maximum(np.maximum(power, mean), 1e-200)
        return found / np.sqrt(divisor).reshape(len(found), -1, 1, 1)

    def _over_network(self, values: np.ndarray) -> np.ndarray:
        """From `(M, F)`, each drop's mean over its sectors, in the same shape."""
        by_drop = values.reshape(-1, self.sectors, values.shape[1])
        return by_drop.mean(axis=1).repeat(self.sectors, axis=0)

    def _served(self, observation: Observation, known: "_Known", weight: np.ndarray) -> np.ndarray:
        """`(M, S, U)`: the retransmissions, and then the most valuable users that fit."""
        rows, subbands, users = observation["interference_db"].shape
        signal, disturbance = known.heard(self._beams)
        rate = np.log1p(signal / disturbance).reshape(rows, subbands, -1, users).mean(axis=2)
        merit = np.where(rate > np.log1p(self.parameters["least_sinr"]), weight * rate, 0)
        if "retransmitting" in observation:
            repeated = observation["retransmitting"] > 0
            merit = np.where(repeated.any(axis=1, keepdims=True), 1e30 * repeated, merit)
        rank = np.argsort(np.argsort(-merit, axis=2, kind="stable"), axis=2)
        return (merit > 0) & (rank < observation["layers"][..., None])


class Oracle(Wmmse):
    """The same on the true present channels, with the best scheme for each block."""

    key = "oracle"
    untuned: ClassVar[dict[str, Any]] = Wmmse.untuned | {
        "rounds": 2,
        "genie": True,
        "olla_step_db": 0,
        "backoff_db": 0,
    }


class _Known:
    """The estimates of all sectors, joined by user. W is a sector's users and victims.

    Attributes:
        channels: `(M, F, B, W)`.
        own_leak: `(M, 1, U)`, what a user gets from each unit of its sector's other beams, through
            the error of its estimate.
    """

    def __init__(
        self, observation: Observation, own: np.ndarray, sectors: int, unknown: float
    ) -> None:
        rows, _, _, users = own.shape
        victims = observation["victim_index"].astype(np.int64)
        first = np.arange(rows)[:, None] // sectors * sectors * users
        self._is_victim, self._victims = victims >= 0, first + np.maximum(victims, 0)
        self.channels = np.concatenate([own, from_observed(observation["victim_channel"])], axis=3)
        ones = np.ones((rows, users))
        self.own_leak = observation.get("leakage", 0 * ones)[:, None]
        self._quality = observation.get("estimate_quality", ones)[:, None]
        # What the estimates do not explain, as a share of the reported interference.
        reported = 10 ** (observation["interference_db"].astype(np.float64) / 10)
        self._unknown = unknown * reported.repeat(own.shape[1] // reported.shape[1], axis=1)

    def heard(self, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each user's signal, and its interference plus noise: both `(M, F, U)`."""
        rows, subcarriers, _, users = sent.shape
        gains = np.abs(beams.adjoint(self.channels) @ sent) ** 2
        signal, total = gains[:, :, :users].diagonal(axis1=2, axis2=3), gains.sum(axis=3)
        power = beams.powers(sent)
        inside = (
            total[:, :, :users] - signal + self.own_leak * (power.sum(axis=2)[..., None] - power)
        )
        outside = [
            np.bincount(self._victims.ravel(), total[:, f, users:].ravel(), rows * users)
            for f in range(subcarriers)
        ]
        disturbance = inside + np.reshape(outside, (subcarriers, rows, users)).swapaxes(0, 1)
        return signal, (np.maximum(disturbance, 0) + self._unknown) / self._quality

    def of_sounded(self, values: np.ndarray) -> np.ndarray:
        """From `(M, F, U)` to each sector's users and victims, `(M, F, W)`."""
        by_user = values.swapaxes(1, 2).reshape(-1, values.shape[1])
        of_victims = by_user[self._victims] * self._is_victim[..., None]
        return np.concatenate([values, of_victims.swapaxes(1, 2)], axis=2)
