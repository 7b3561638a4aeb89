"""Tune the cell's rules on the training positions, and write `parameters.json`.

Run `python -m lofi_gym.baselines.cell.tuning PRESET [RULE ...]`. Every trial of a step meets the
same drops.
"""

import json
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.presets import preset_of
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.settings import Scenario
from lofi_gym.channels import open_source
from lofi_gym.policies.registry import resolve

from .rule import PARAMETERS, tuned_parameters

# The drops of a trial, and its warm-up and horizon. The released presets are tuned as they run.
_EFFORT = {
    "cell": (100, 0, 200),
    "deadlines": (100, 0, 200),
    "downlink": (40, 0, 200),
    "urban": (16, 150, 250),
    "ftp": (24, 200, 1000),
    "xr": (32, 200, 400),
}
_GRIDS: dict[str, Any] = {
    "backoff_db": (-2, -1, 0, 1, 2, 3, 4, 6, 8),
    "fit_mcs": (False, True),
    "floor_db": (-8, -5, -1.64, 1, 3),
    "hope": (0.3, 0.45, 0.6, 0.8, 1, 1.5, 2.5),
    "layer_share": (0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 1),
    "threshold": (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95),
}
_RULES = (
    "pf random round-robin max-rate max-weight m-lwdf srpt edf edf-srpt pf-sus pf-correlation "
    "pf-lofi:4 tuned"
).split()
_LEAST_GAIN = 2e-3
_GENERATIONS, _POPULATION, _ELITE = 14, 16, 4
_SPREAD = {"coefficients": 1.0, "margins": 0.25}


class _Trials:
    def __init__(self, preset: str) -> None:
        self.drops, warmup, horizon = _EFFORT[preset]
        self.scenario = replace(Scenario(**preset_of(preset)), warmup=warmup, horizon=horizon)
        self._source = open_source(self.scenario.channels).hold_out(self.scenario.users)[0]
        self.rng = np.random.default_rng(0)

    def draw(self, drops: int) -> None:
        initial = [InitialState.draw(self.scenario, self._source, self.rng) for _ in range(drops)]
        self._radio = Radio(self.scenario, initial)

    def loss(self, policy: Any, parameters: dict[str, Any]) -> float:
        """`max-rate` is tuned for the sum rate. The others are tuned for the headline figure."""
        policy.trial = parameters
        values = runner.play(policy, self.scenario, self._radio, np.random.default_rng(0)).values
        for_sum_rate = policy.key == "max-rate" and not self.scenario.has_queues
        return runner.loss(values, "throughput" if for_sum_rate else self.scenario.headline)


def _descend(trials: _Trials, policy: Any, best: dict[str, Any]) -> dict[str, Any]:
    """Move one parameter at a time along its grid, for as long as that helps."""
    losses: dict[str, float] = {}

    def loss(parameters: dict[str, Any]) -> float:
        if (name := json.dumps(parameters)) not in losses:
            losses[name] = trials.loss(policy, parameters)
        return losses[name]

    for name in sorted(best.keys() & _GRIDS.keys(), reverse=True):
        for step in -1, 1:
            while 0 <= (place := _GRIDS[name].index(best[name]) + step) < len(_GRIDS[name]):
                trial = best | {name: _GRIDS[name][place]}
                if loss(trial) > loss(best) - _LEAST_GAIN * abs(loss(best)):
                    break
                best = trial
    print(f"{policy.name}: {loss(best):.4f} with {best}", flush=True)
    return best


def _fit(trials: _Trials, policy: Any, start: dict[str, Any]) -> dict[str, Any]:
    """The cross-entropy method, with mirrored samples and fresh drops in each generation."""
    policy.prepare(trials.scenario)
    names, tables = policy.inputs.names, list(_SPREAD)[: policy.coefficients.shape[1]]

    def named(array: np.ndarray) -> dict[str, Any]:
        rows = (dict(zip(names, row, strict=True)) for row in array.round(3).tolist())
        return start | dict(zip(tables, rows, strict=True))

    mean = np.array([[start[table].get(name, 0.0) for name in names] for table in tables])
    scale, means = _scales(trials, policy) * [[_SPREAD[table]] for table in tables], []
    for spread in np.geomspace(0.2, 0.08, _GENERATIONS):
        trials.draw(trials.drops // 3)
        half = spread * scale * trials.rng.standard_normal((_POPULATION // 2, *mean.shape))
        samples = mean + np.concatenate([half, -half])
        losses = [trials.loss(policy, named(sample)) for sample in samples]
        mean = samples[np.argsort(losses)[:_ELITE]].mean(axis=0)
        means.append(mean)
    trials.draw(2 * trials.drops)
    return min(start, named(np.mean(means[-5:], axis=0)), key=lambda p: trials.loss(policy, p))


def _scales(trials: _Trials, policy: Any) -> np.ndarray:
    """For each input, a step that changes the outputs alike. It is 0 for one that never varies."""
    inputs, decide = [], policy.decide

    def recording(observation: Any, prediction: Any) -> Any:
        inputs.append(policy.inputs(observation)[observation["queue"] > 0])
        return decide(observation, prediction)

    policy.decide = recording
    trials.draw(4)
    trials.loss(policy, {})
    del policy.decide
    deviation = np.concatenate(inputs).std(axis=0, dtype=float)
    return (deviation > 1e-3) / np.maximum(2 * deviation, 0.7)


def tune(preset: str, rules: list[str]) -> dict[str, dict[str, Any]]:
    """Each search starts from the stored parameters, so running it again refines them."""
    trials, found = _Trials(preset), dict(tuned_parameters().get(preset, {}))
    trials.draw(trials.drops)
    scenario = trials.scenario
    usual: dict[str, Any] = {"layer_share": 1, "backoff_db": scenario.usual_backoff_db}
    if scenario.link == "mcs":
        usual |= {"floor_db": -1.64} | ({"fit_mcs": True} if scenario.has_queues else {})
    if scenario.continuing:  # the outer loop settles in the warm-up
        del usual["backoff_db"]
    for name in rules:
        policy: Any = resolve(name, "cell")
        if policy.same_as(scenario):
            found.pop(policy.key, None)
            continue
        start = usual | policy.untuned | found.get(policy.key, {})
        if name in ("random", "round-robin"):  # they fill the layers
            del start["layer_share"]
        if not scenario.deadline:
            start.pop("hope", None)
        if name == "tuned":
            start = _fit(trials, policy, start)
        found[policy.key] = _descend(trials, policy, start)
    return found


if __name__ == "__main__":
    tuned = {sys.argv[1]: tune(sys.argv[1], sys.argv[2:] or _RULES)}
    PARAMETERS.write_text(json.dumps(json.loads(PARAMETERS.read_bytes()) | tuned, indent=1) + "\n")
