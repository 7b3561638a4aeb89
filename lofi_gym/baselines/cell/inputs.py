"""What `tuned` and the agents know of each user. No input depends on the number of users."""

import numpy as np

from lofi_gym.baselines.cell.rule import quality, usable_snr_db
from lofi_gym.cell.search.prediction import RateModel
from lofi_gym.cell.settings import Scenario
from lofi_gym.views.simulator import Observation

INPUTS = (
    "rate",  # the logarithm of the predicted rate alone,
    "throughput",  # of the average throughput,
    "outlook",  # of the mean throughput so far, over the cell's,
    "queue",  # of the queue,
    "packet_size",  # of what is left of the oldest packet,
    "time_left",  # of its time left,
    "packet_age",  # and of its age
    "packets",  # the logarithm of the number of packets
    "lateness",  # by how much, in logarithms, the oldest packet needs more than half the rate alone
    "too_late",  # near 1 if it needs more than the whole of that rate
    "backoff",  # in units of 10 dB
    "crowding",  # log(1 + Σ |ρ|²) over the other waiting users
    "waited",  # the logarithm of the slots since the user was served
    "staleness",  # `rate` times the logarithm of the estimate's age
)
URBAN_INPUTS = (
    "quality",  # the estimate's quality, less 0.7
    "leakage",  # the logarithm of 1 + its leakage
    "age",  # the estimate's age, from -0.5 to 0.5 of the sounding period
    "ageing",  # `age` times 1 - quality
    "last_chance",  # 1 if a retransmission would come after the deadline
    "last_block",  # near 1 if one block can empty the queue
    "in_flight",  # the logarithm of 1 + the bits in flight
    "delay",  # and of the delay that the oldest packet would end with, at the rate alone
)
_PRIOR_SLOTS = 30


class Inputs:
    """`names` are `INPUTS`, and in the dense-urban cell `URBAN_INPUTS` after them.

    With `reads_horizon` they are those of stored runs of format 2, which read `slots_left`.
    """

    def __init__(self, case: Scenario, is_urban: bool, reads_horizon: bool = False) -> None:
        self.names = INPUTS + URBAN_INPUTS if is_urban else INPUTS
        self._link, self._reads_horizon = RateModel.of(case), reads_horizon
        self._period, self._round_trip = case.csi_period, case.feedback_delay + 1

    def __call__(self, observation: Observation) -> np.ndarray:
        """float32 `(N, U, names)`."""
        snr_db, time_left = observation["snr_db"], observation["time_left"]
        least_size = 0.5 if self._reads_horizon else 0.05
        if not self._reads_horizon:
            snr_db = usable_snr_db(observation, self._link)
        rate = np.log(self._link.alone(snr_db, observation["backoff_db"]) + 0.05)
        size, left = (
            np.log(observation["packet_size"] + least_size),
            np.log(np.maximum(time_left, 1)),
        )
        need = np.where(time_left > 0, size - left - rate, -5)
        waiting = (observation["queue"] > 0).astype(np.float32)
        others = (observation["correlation"] ** 2 @ waiting[..., None])[..., 0] - waiting
        columns = [
            rate - 1,
            np.log(observation["throughput"] + 0.01),
            np.log(self._outlook(observation) + 0.01),
            np.log(observation["queue"] + 0.5) - 2,
            size - 1.5,
            left,
            np.log1p(observation["packet_age"]),
            np.log(np.maximum(observation["packets"], 1)),
            np.maximum(need + 0.7, 0),
            0.5 + 0.5 * np.tanh(3 * need),
            observation["backoff_db"] / 10,
            np.log1p(np.maximum(others, 0)),
            np.log1p(observation["waited"]) / 2,
            (rate - 1) * (np.log1p(observation["estimate_age"]) - 1.5),
        ]
        if len(self.names) > len(INPUTS):
            columns += self._urban(observation, rate)
        return np.stack(columns, axis=2, dtype=np.float32)

    def _outlook(self, observation: Observation) -> np.ndarray:
        """Early on it leans towards a fixed value, as if some slots had come before."""
        mean, done = observation["mean_throughput"], observation["slots_done"]
        ahead = observation.get("slots_left", _PRIOR_SLOTS) if self._reads_horizon else _PRIOR_SLOTS
        future = ahead / (ahead + done)
        return mean / (mean.mean(axis=1, keepdims=True) + 1e-3) * (1 - future) + 0.3 * future

    def _urban(self, observation: Observation, rate: np.ndarray) -> list[np.ndarray]:
        share, time_left = quality(observation, self._link), observation["time_left"]
        zeros = np.zeros(rate.shape, np.float32)
        age = observation["estimate_age"] / self._period - 0.45 + zeros
        return [
            share - 0.7,
            np.log1p(observation.get("leakage", zeros)) / 2,
            age,
            2 * age * (1 - share),
            (time_left > 0) & (time_left <= self._round_trip),
            1 / (1 + (observation["queue"] * np.exp(-rate)) ** 2),
            np.log1p(observation.get("unconfirmed", zeros)) / 2,
            np.log1p(observation["packet_age"] + observation["packet_size"] * np.exp(-rate)) - 3,
        ]
