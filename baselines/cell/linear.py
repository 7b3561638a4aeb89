"""The control for the cell's agents: weights that are log-linear in the agents' own inputs."""

from typing import Any

import numpy as np

from lofi_gym.cell.search.prediction import RateModel
from lofi_gym.cell.settings import Scenario
from lofi_gym.views.simulator import Observation

from .rule import tuned_parameters
from .weighted import Weighted

INPUTS = (
    "rate",  # the logarithm of the predicted rate alone
    "throughput",  # and of the average throughput,
    "outlook",  # of the throughput that the episode would end with at the cell's mean rate,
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
_PRESET_BY_HEADLINE = {"geomean": "cell", "miss_rate": "deadlines", "delay": "downlink"}


def inputs(observation: Observation, link: RateModel) -> np.ndarray:
    """float32 `(N, U, INPUTS)`. None of them depends on the number of users."""
    seen, waiting = observation, (observation["queue"] > 0).astype(np.float32)
    rate = np.log(link.alone(seen["snr_db"], seen["backoff_db"]) + 0.05)
    size, left = np.log(seen["packet_size"] + 0.5), np.log(np.maximum(seen["time_left"], 1))
    need = (size - left - rate) * (seen["time_left"] > 0) - 5 * (seen["time_left"] == 0)
    mean = seen["mean_throughput"].mean(axis=1, keepdims=True) + 1e-3
    future = seen["slots_left"] / (seen["slots_left"] + seen["slots_done"])
    own = seen["mean_throughput"] / mean * (1 - future) + 0.3 * future
    others = (seen["correlation"] ** 2 @ waiting[..., None])[..., 0] - waiting
    columns = [
        rate - 1,
        np.log(seen["throughput"] + 0.01),
        np.log(own + 0.01),
        np.log(seen["queue"] + 0.5) - 2,
        size - 1.5,
        left,
        np.log1p(seen["packet_age"]),
        np.log(np.maximum(seen["packets"], 1)),
        np.maximum(need + 0.7, 0),
        0.5 + 0.5 * np.tanh(3 * need),
        seen["backoff_db"] / 10,
        np.log1p(np.maximum(others, 0)),
        np.log1p(seen["waited"]) / 2,
        (rate - 1) * (np.log1p(seen["estimate_age"]) - 1.5),
    ]
    return np.stack(columns, axis=2, dtype=np.float32)


def nearest_preset(case: Scenario) -> str:
    return case.preset or _PRESET_BY_HEADLINE[case.headline]


class Tuned(Weighted):
    """Away from the presets it keeps the coefficients of the one with the same headline figure."""

    key = "tuned"
    untuned = {"coefficients": {}}  # noqa: RUF012

    def stored(self, case: Scenario) -> dict[str, Any]:
        own = tuned_parameters().get(nearest_preset(case), {}).get(self.key, {})
        return own if case.preset else {"coefficients": own.get("coefficients", {})}

    @property
    def coefficients(self) -> np.ndarray:
        return np.array(
            [self.parameters["coefficients"].get(name, 0) for name in INPUTS], np.float32
        )

    def log_weights(self, observation: Observation) -> np.ndarray:
        return inputs(observation, self.link) @ self.coefficients
