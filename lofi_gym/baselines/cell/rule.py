"""A classical rule with the parameters that `tuning.py` found for each preset."""

import json
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from lofi_gym.cell.presets import matching_preset
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.search.prediction import RateModel
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.phy import mcs
from lofi_gym.views.simulator import Observation

PARAMETERS = Path(__file__).parent / "parameters.json"
RETRY_SLOTS = 40
"""A user that is passed over as too weak is tried again after this many slots."""
STAGE_RULES = ("olla_step_db", "target_bler", "precoder", "predictor")
"""The parameters that become the environment's keywords as they are."""
_LEAST_AVERAGE = 1e-9
_LEAST_CLEAN_SHARE = 0.02
_TIE_BREAK = 3e-6
_MOST_PADDING = 100.0


@cache
def tuned_parameters() -> dict[str, dict[str, dict[str, Any]]]:
    """By preset, and then by scheduler."""
    return json.loads(PARAMETERS.read_bytes())


class Rule(CellPolicy):
    """`parameters` may hold `backoff_db`, `layer_share`, `fit_mcs`, `floor_db`, `padding`, the
    `STAGE_RULES`, and a rule's own.

    With another direction, traffic or link than a preset has, a rule takes its `untuned` ones.
    """

    key: ClassVar[str]
    untuned: ClassVar[dict[str, Any]] = {}
    under_full_buffers: ClassVar[str | None] = None
    """The rule that it comes to when every queue is full."""
    without_deadlines: ClassVar[str | None] = None

    def __init__(self) -> None:
        super().__init__()
        self.parameters: dict[str, Any] = dict(self.untuned)
        self.floor_db = -np.inf
        self._has_queues, self._subbands = False, 1
        self.trial: dict[str, Any] = {}
        """Parameters that overrule the stored ones, while they are being tuned."""

    def same_as(self, case: Scenario) -> str | None:
        return None if self.own_rules else self._comes_to(case)

    def _comes_to(self, case: Scenario) -> str | None:
        if not case.has_queues:
            return self.under_full_buffers
        return None if case.deadline else self.without_deadlines

    def stored(self, case: Scenario) -> dict[str, Any]:
        rules = tuned_parameters().get(matching_preset(case) or "", {})
        return rules.get(self._comes_to(case) or self.key, {})

    def action_in(self, case: Scenario) -> str:
        return type(self).action

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self.parameters = self.untuned | self.stored(case) | self.trial
        has_blocks = case.link == "mcs"
        # Without block errors a back-off only steers the pairing, and one layer has none.
        backoff_db = self.parameters.get("backoff_db") if has_blocks or case.layers > 1 else None
        self.cap_layers(self.parameters.get("layer_share", 1), case)
        fit_mcs = has_blocks and case.has_queues and self.parameters.get("fit_mcs", False)
        self.choose_rules(action=self.action_in(case), backoff_db=backoff_db, fit_mcs=fit_mcs)
        lowest_db = float(mcs.THRESHOLDS_DB[0])
        self.floor_db = self.parameters.get("floor_db", lowest_db) if has_blocks else -np.inf
        self._has_queues, self._subbands = case.has_queues, case.subbands
        self.choose_rules(**{k: self.parameters.get(k, getattr(Rules, k)) for k in STAGE_RULES})

    def rate_alone(self, observation: Observation) -> np.ndarray:
        return self.link.alone(usable_snr_db(observation, self.link), observation["backoff_db"])

    def average(self, observation: Observation) -> np.ndarray:
        """The average throughput. With queues, at least what equal turns would give the user.

        An idle user's average falls to zero, though the scheduler owes it nothing. Without the
        floor, each new file would push all other users aside.
        """
        average = np.maximum(observation["throughput"], _LEAST_AVERAGE, dtype=np.float64)
        if not self._has_queues:
            return average
        waiting = np.maximum((observation["queue"] > 0).sum(axis=1, keepdims=True), 1)
        return np.maximum(average, self.rate_alone(observation) / waiting)

    def padding(self, observation: Observation) -> np.ndarray | float:
        """A factor on the weight, so that a short queue counts as if it filled a subband.

        A base station pads such a block. The pairing values only the bits that wait, and would
        leave a packet's last few waiting.
        """
        if not (self._has_queues and self.parameters.get("padding", True)):
            return 1.0
        queue = np.where(observation["queue"] > 0, observation["queue"], np.inf)
        return np.clip(self.rate_alone(observation) / self._subbands / queue, 1, _MOST_PADDING)


def quality(observation: Observation, link: RateModel) -> np.ndarray:
    """The share of the observed SNR that a user would get if it were served alone.

    A noisy estimate looks stronger than the channel is, and in the downlink it misdirects the beam.
    """
    if "estimate_quality" in observation:
        return observation["estimate_quality"]
    antennas = observation["channel"].shape[-2] if "channel" in observation else 0
    noise_share = antennas * link.pilot_variance * 10 ** (-observation["snr_db"] / 10)
    return np.maximum(1 - noise_share, _LEAST_CLEAN_SHARE) ** (2 if link.downlink else 1)


def usable_snr_db(observation: Observation, link: RateModel) -> np.ndarray:
    return observation["snr_db"] + 10 * np.log10(quality(observation, link))


def is_weak(observation: Observation, link: RateModel, floor_db: float) -> np.ndarray:
    """Whether even the most robust scheme would fail, with `floor_db` as its threshold."""
    return usable_snr_db(observation, link) - observation["backoff_db"] < floor_db


def eligible(observation: Observation, link: RateModel, floor_db: float) -> np.ndarray:
    """The users that wait, without the weak ones whose next try is not yet due."""
    waiting = observation["queue"] > 0
    if floor_db == -np.inf:
        return waiting
    return waiting & (
        ~is_weak(observation, link, floor_db) | (observation["waited"] >= RETRY_SLOTS)
    )


def tie_break(observation: Observation) -> np.ndarray:
    """Added to a log weight, it prefers the stronger of equal users, and not the lower number."""
    return _TIE_BREAK * observation["snr_db"].astype(np.float64)
