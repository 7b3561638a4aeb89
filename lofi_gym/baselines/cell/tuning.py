"""Tune the cell's rules on the training positions, and write `parameters.json`.

Run `python -m lofi_gym.baselines.cell.tuning PRESET [RULE ...]`. Every trial of a step meets the
same drops.
"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lofi_gym.baselines.cell.linear import Tuned
from lofi_gym.baselines.cell.rule import PARAMETERS, Rule, tuned_parameters
from lofi_gym.baselines.cell.weighted import Weighted
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.metrics import LARGER_IS_BETTER
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.presets import preset_keywords
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.channels import open_source
from lofi_gym.policies.registry import resolve
from lofi_gym.views.simulator import Observation

# The drops of a trial, and its warm-up and horizon. A slow outer loop needs the preset's warm-up.
_EFFORT = {
    "cell": (60, 0, 200),
    "deadlines": (80, 0, 200),
    "downlink": (24, 0, 200),
    "urban": (12, 400, 300),
    "ftp": (16, 400, 1200),
    "xr": (24, 400, 400),
}
_GRIDS: dict[str, Any] = {
    "threshold": (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95),
    "time": (0, 0.5, 1, 2, 3, 4),
    "rate": (-0.5, 0, 0.5, 1, 1.5),
    "size": (0, 0.25, 0.5, 1, 1.5),
    "layer_share": (0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 1),
    "hope": (0.3, 0.45, 0.6, 0.8, 1, 1.5, 2.5),
    "exponent": (0.25, 0.5, 1, 2),
    "padding": (False, True),
    "olla_step_db": (0.03, 0.05, 0.1, 0.3, 1),
    "target_bler": (0.03, 0.05, 0.07, 0.1, 0.15, 0.2),
    "backoff_db": (-2, -1, 0, 1, 2, 3, 4, 6, 8),
    "floor_db": (-8, -5, -1.64, 1, 3),
    "fit_mcs": (False, True),
    "precoder": ("rzf", "water-filling"),
    "predictor": (None, "wiener"),
}
_EVERYTHING = ("coefficients", *_GRIDS)
_RULES = (
    "pf random round-robin max-rate max-weight m-lwdf srpt edf edf-srpt pf-sus pf-correlation "
    "pf-lofi:4 index tuned oracle"
).split()
_LEAST_GAIN = 2e-3
_GENERATIONS, _POPULATION, _ELITE = 14, 16, 4
_SPREAD = {"coefficients": 1.0, "margins": 0.25}


class _Trials:
    def __init__(self, preset: str) -> None:
        self.drops, warmup, horizon = _EFFORT[preset]
        self.scenario = replace(
            Scenario(**preset_keywords(preset, {})), warmup=warmup, horizon=horizon
        )
        self._source = open_source(self.scenario.channels).hold_out(self.scenario.users)[0]
        self.rng = np.random.default_rng(0)

    def draw(self, drops: int, copies: int = 1) -> None:
        initial = [InitialState.draw(self.scenario, self._source, self.rng) for _ in range(drops)]
        self._radio = Radio(self.scenario, initial * copies)

    def play(self, policy: Rule, parameters: dict[str, Any]) -> runner.Values:
        policy.trial = parameters
        return runner.play(policy, self.scenario, self._radio, np.random.default_rng(0)).values

    def losses(self, policy: Rule, parameters: dict[str, Any]) -> np.ndarray:
        """For each drop: the headline figure, or for `max-rate` the sum rate. Lower is better."""
        for_sum_rate = policy.key == "max-rate" and not self.scenario.has_queues
        field = "throughput" if for_sum_rate else self.scenario.headline
        drops = np.nan_to_num(runner.pooled(self.play(policy, parameters), field))
        return -drops if field in LARGER_IS_BETTER else drops

    def loss(self, policy: Rule, parameters: dict[str, Any]) -> float:
        return float(self.losses(policy, parameters).mean())


class _Population(Tuned):
    """Each drop of the batch has its own coefficients, `(N, inputs, outputs)`."""

    samples: np.ndarray

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self.coefficients = self.samples.astype(np.float32)


def _is_better(trial: np.ndarray, best: np.ndarray) -> bool:
    """Whether the mean gain over the same drops is worth having, and above its standard error."""
    gain = best - trial
    error = gain.std(ddof=1) / np.sqrt(len(gain))
    return bool(gain.mean() > max(error, _LEAST_GAIN * abs(best.mean())))


def _descend(
    trials: _Trials, policy: Rule, best: dict[str, Any], varied: Sequence[str]
) -> dict[str, Any]:
    """Move one parameter at a time along its grid, for as long as that helps."""
    known: dict[str, np.ndarray] = {}

    def losses(parameters: dict[str, Any]) -> np.ndarray:
        if (name := json.dumps(parameters)) not in known:
            known[name] = trials.losses(policy, parameters)
        return known[name]

    for name in (name for name in varied if name in best and name in _GRIDS):
        for step in -1, 1:
            while 0 <= (place := _GRIDS[name].index(best[name]) + step) < len(_GRIDS[name]):
                trial = best | {name: _GRIDS[name][place]}
                before, after = losses(best), losses(trial)
                print(f"  {name} {trial[name]}: {after.mean():.4f} against {before.mean():.4f}")
                if not _is_better(after, before):
                    break
                best = trial
    print(f"{policy.name}: {losses(best).mean():.4f} with {best}", flush=True)
    return best


def _fit(trials: _Trials, policy: Tuned, start: dict[str, Any]) -> dict[str, Any]:
    """The cross-entropy method, with mirrored samples and fresh drops in each generation."""
    policy.prepare(trials.scenario)
    headline = trials.scenario.headline
    names, tables = policy.inputs.names, list(_SPREAD)[: policy.coefficients.shape[1]]

    def named(array: np.ndarray) -> dict[str, Any]:
        rows = (dict(zip(names, row, strict=True)) for row in array.round(3).tolist())
        return start | dict(zip(tables, rows, strict=True))

    mean = np.array([[start[table].get(name, 0.0) for name in names] for table in tables])
    scale, means = _scales(trials, policy, start) * [[_SPREAD[table]] for table in tables], []
    population, drops = _Population(), trials.drops // 4
    for spread in np.geomspace(0.2, 0.08, _GENERATIONS):
        trials.draw(drops, _POPULATION)
        half = spread * scale * trials.rng.standard_normal((_POPULATION // 2, *mean.shape))
        samples = mean + np.concatenate([half, -half])
        population.samples = samples.swapaxes(1, 2).repeat(drops, axis=0)
        losses = (
            runner.pooled(trials.play(population, start), headline).reshape(-1, drops).sum(axis=1)
        )
        best = np.argsort(-losses if headline in LARGER_IS_BETTER else losses)[:_ELITE]
        mean = samples[best].mean(axis=0)
        means.append(mean)
    trials.draw(2 * trials.drops)
    return min(start, named(np.mean(means[-5:], axis=0)), key=lambda p: trials.loss(policy, p))


def _scales(trials: _Trials, policy: Any, start: dict[str, Any]) -> np.ndarray:
    """For each input, a step that changes the outputs alike. It is 0 for one that never varies."""
    inputs, decide = [], policy.decide

    def recording(observation: Observation, prediction: BatchPrediction) -> Any:
        inputs.append(policy.inputs(observation)[observation["queue"] > 0])
        return decide(observation, prediction)

    policy.decide = recording
    trials.draw(4)
    trials.loss(policy, start)
    del policy.decide
    deviation = np.concatenate(inputs).std(axis=0, dtype=float)
    return (deviation > 1e-3) / np.maximum(2 * deviation, 0.7)


def _like(rule: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """The parameters of `tuned` that come nearest to `index`, or with full buffers to `pf`."""
    coefficients = {"outlook": -0.7, "throughput": -0.3}
    if scenario.has_queues:
        time = (
            "time_left"
            if scenario.deadline
            else "delay"
            if scenario.tuning == "urban"
            else "packet_age"
        )
        coefficients = {"packet_size": -rule["size"], time: -rule["time"], "rate": -rule["rate"]}
        coefficients["too_late"] = -4.0 if scenario.deadline else 0.0
    shared = ("backoff_db", "layer_share", "floor_db", "fit_mcs", "olla_step_db", "target_bler")
    tables = {"coefficients": coefficients, "margins": {}}
    return {name: rule[name] for name in shared if name in rule} | tables


def tune(
    preset: str, rules: Sequence[str], varied: Sequence[str] = _EVERYTHING
) -> dict[str, dict[str, Any]]:
    """Each search starts from the stored parameters, so running it again refines them."""
    trials, found = _Trials(preset), dict(tuned_parameters().get(preset, {}))
    trials.draw(trials.drops)
    scenario = trials.scenario
    defaults: dict[str, Any] = {"layer_share": 1, "backoff_db": scenario.default_backoff_db}
    if scenario.link == "mcs":
        defaults |= {"floor_db": -1.64} | ({"fit_mcs": True} if scenario.has_queues else {})
        defaults |= {"olla_step_db": Rules.olla_step_db, "target_bler": Rules.target_bler}
    for name in rules:
        policy: Any = resolve(name, "cell")
        if policy.same_as(scenario):
            continue
        start = defaults | policy.untuned | found.get(policy.key, {})
        if scenario.has_queues and isinstance(policy, Weighted):
            start = {"exponent": 1, "padding": True} | start
        if name == "oracle":  # it has no outer loop, and by default the weights of `tuned`
            fixed = ("backoff_db", "olla_step_db", "target_bler", *policy.untuned)
            start = {k: v for k, v in start.items() if k not in fixed} | found.get(name, {})
        if name in ("random", "round-robin"):  # they fill the layers
            del start["layer_share"]
        if not scenario.deadline:
            start.pop("hope", None)
        if name == "index" and not scenario.has_queues:
            del start["size"], start["time"]
        if name == "tuned" and scenario.tuning == "urban":
            start = {"precoder": Rules.precoder, "predictor": Rules.predictor} | start
        if name == "tuned" and "coefficients" in varied:
            starts = start, start | _like(found["index" if scenario.has_queues else "pf"], scenario)
            start = _fit(trials, policy, min(starts, key=lambda p: trials.loss(policy, p)))
            trials.draw(trials.drops)
        found[policy.key] = _descend(trials, policy, start, varied)
    return {key: found[key] for key in found if key in (name.split(":")[0] for name in rules)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("preset", choices=list(_EFFORT))
    parser.add_argument("rules", nargs="*", default=_RULES, help="default: all")
    parser.add_argument(
        "--vary", nargs="+", default=_EVERYTHING, choices=_EVERYTHING, help="in this order"
    )
    arguments = parser.parse_args()
    results = tune(arguments.preset, arguments.rules, arguments.vary)
    stored = json.loads(PARAMETERS.read_bytes())
    stored[arguments.preset] = stored.get(arguments.preset, {}) | results
    PARAMETERS.write_text(json.dumps(stored, indent=1) + "\n")


if __name__ == "__main__":
    main()
