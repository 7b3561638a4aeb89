"""Tune the cell's rules on the training positions of `city-sub6`, and write `parameters.json`.

Run `python -m lofi_gym.baselines.cell.tuning PRESET`. Every trial of a step meets the same drops.
"""

import json
import sys
from typing import Any

import numpy as np

from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.settings import Scenario, preset_of
from lofi_gym.channels import open_source
from lofi_gym.policies.registry import resolve

from .linear import INPUTS
from .rule import PARAMETERS

_DROPS = {"cell": 100, "deadlines": 100, "downlink": 40}
_GRIDS: dict[str, Any] = {
    "backoff_db": (-2, -1, 0, 1, 2, 3, 4, 6, 8),
    "layer_share": (0.25, 0.375, 0.5, 0.625, 0.75, 1),
    "threshold": (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95),
    "hope": (0.3, 0.45, 0.6, 0.8, 1, 1.5),
}
_RULES = "random round-robin max-rate pf max-weight m-lwdf edf pf-sus pf-lofi:4".split()
_STARTS = {
    "cell": {"outlook": -1.0},
    "deadlines": {"packet_size": -0.7, "time_left": -0.7, "too_late": -2.0},
    "downlink": {"packet_size": -0.7},
}
_GENERATIONS, _POPULATION, _ELITE = 24, 20, 5


class _Trials:
    def __init__(self, preset: str) -> None:
        self.preset, self.scenario = preset, Scenario(**preset_of(preset))
        self._source = open_source(self.scenario.channels).hold_out(self.scenario.users)[0]
        self.rng = np.random.default_rng(0)

    def draw(self, drops: int) -> None:
        initial = [InitialState.draw(self.scenario, self._source, self.rng) for _ in range(drops)]
        self._radio = Radio(self.scenario, initial)

    def loss(self, policy: Any, parameters: dict[str, Any]) -> float:
        """`max-rate` is tuned for what it pursues. The others are tuned for the headline figure."""
        policy.trial = parameters
        values = runner.play(policy, self.scenario, self._radio, np.random.default_rng(0)).values
        is_own = policy.key == "max-rate" and not self.scenario.has_queues
        return runner.loss(values, "throughput" if is_own else self.scenario.headline)


def _descend(trials: _Trials, policy: Any, best: dict[str, Any]) -> dict[str, Any]:
    """Move one parameter at a time along its grid, for as long as that helps."""
    least, moved = trials.loss(policy, best), True
    while moved:
        moved = False
        for name in sorted(best.keys() & _GRIDS.keys()):
            for step in -1, 1:
                while 0 <= (place := _GRIDS[name].index(best[name]) + step) < len(_GRIDS[name]):
                    trial = best | {name: _GRIDS[name][place]}
                    loss = trials.loss(policy, trial)
                    if loss > least - 1e-3 * abs(least):
                        break
                    best, least, moved = trial, loss, True
    print(f"{policy.name}: {least:.4f} with {best}", flush=True)
    return best


def _fit(trials: _Trials, policy: Any, others: dict[str, Any]) -> dict[str, float]:
    """The cross-entropy method, with mirrored samples and fresh drops in each generation."""
    mean = np.array([_STARTS[trials.preset].get(name, 0.0) for name in INPUTS])
    spreads, means = np.geomspace(0.35, 0.08, _GENERATIONS), []
    for spread in spreads:
        trials.draw(_DROPS[trials.preset] // 3)
        half = spread * trials.rng.standard_normal((_POPULATION // 2, len(INPUTS)))
        samples = mean + np.concatenate([half, -half])
        losses = [
            trials.loss(policy, others | {"coefficients": dict(zip(INPUTS, s, strict=True))})
            for s in samples
        ]
        mean = samples[np.argsort(losses)[:_ELITE]].mean(axis=0)
        means.append(mean)
    return dict(zip(INPUTS, np.mean(means[-5:], axis=0).round(3).tolist(), strict=True))


def tune(preset: str) -> dict[str, dict[str, Any]]:
    trials, found = _Trials(preset), {}
    trials.draw(_DROPS[preset])
    scenario = trials.scenario
    usual = {"layer_share": 1, "backoff_db": scenario.usual_backoff_db}
    for name in _RULES:
        policy: Any = resolve(name, "cell")
        start = usual | policy.untuned
        if name in ("random", "round-robin"):  # they fill the layers
            del start["layer_share"]
        found[policy.key] = _descend(trials, policy, start)
    policy = resolve("tuned", "cell")
    coefficients = _fit(trials, policy, usual)
    trials.draw(_DROPS[preset])
    return found | {"tuned": _descend(trials, policy, usual | {"coefficients": coefficients})}


if __name__ == "__main__":
    own = {sys.argv[1]: tune(sys.argv[1])}
    PARAMETERS.write_text(json.dumps(json.loads(PARAMETERS.read_bytes()) | own, indent=1) + "\n")
