"""Tune the network's rules on the training pool, and write `parameters.json`.

Run `python -m lofi_gym.baselines.network.tuning PRESET [RULE ...]`. Each search starts from the
stored parameters, so running it again refines them. It is an evolution strategy: two mirrored
trials meet the same fresh drop, and the parameters move towards the better one. `tuned` has too
many coefficients for that, so `fitting.py` finds those.
"""

import json
import sys
from typing import Any

import numpy as np

from lofi_gym.baselines.network import exploration, fitting
from lofi_gym.baselines.network.linear import Tuned
from lofi_gym.baselines.network.rule import PARAMETERS, NetworkRule
from lofi_gym.channels.network.lattice import SECTORS
from lofi_gym.network.model import initial
from lofi_gym.network.model.radio import NetworkRadio
from lofi_gym.network.presets import PRESETS
from lofi_gym.network.scheduling import runner
from lofi_gym.network.settings import Rules, Scenario
from lofi_gym.policies.registry import resolve

# A shorter average of the throughput lets a short trial settle.
_TRIALS = {
    "network": {"warmup": 100, "horizon": 120, "window": 80},
    "network-ftp": {"warmup": 120, "horizon": 330},
}
_PAIRS = {"reuse-3": 6, "pf-protect": 12, "pricing": 14, "wmmse": 14, "oracle": 10}
_STARTS = {"olla_step_db": 0.25, "target_bler": 0.1, "backoff_db": 0.3}
_SCALED = (
    "olla_step_db target_bler regularization price ridge unknown least_sinr seed mean_power".split()
)
"""These move by a factor. The others move by a sum."""
_FITTING_STEPS, _FITTING_HORIZON = 240_000, {"network": 400, "network-ftp": 800}
_STEP, _RATE = 0.3, 0.35


class _Trials:
    def __init__(self, preset: str) -> None:
        self.scenario, self._source, _ = initial.with_source(
            Scenario, _TRIALS[preset], PRESETS[preset]
        )
        self.rng = np.random.default_rng()

    def draw(self) -> NetworkRadio:
        state = initial.InitialState.draw(self.scenario, self._source, self.rng)
        return NetworkRadio(self.scenario, [state])

    def score(self, rule: NetworkRule, parameters: dict[str, Any], radio: NetworkRadio) -> float:
        rule.trial = parameters | {"predictor": None}  # it doubles the time, and helps all alike
        values = runner.play(rule, self.scenario, radio, self.rng).values
        return float(np.log(values[self.scenario.headline][0]))


def _start(rule: NetworkRule, trials: _Trials) -> dict[str, float]:
    """The parameters that are searched, at their stored values."""
    rule.set_up(trials.scenario, SECTORS * trials.scenario.sites)
    names: dict[str, Any] = {k: v for k, v in rule.untuned.items() if isinstance(v, float)}
    if not rule.genie:
        names |= _STARTS
    if rule.action == "coordinate":
        names["regularization"] = Rules(**rule.rules).ridge_factor(rule.action)
    return {name: rule.parameters.get(name, value) for name, value in names.items()}


def search(rule: NetworkRule, trials: _Trials) -> dict[str, float]:
    start = _start(rule, trials)

    def parameters(offset: np.ndarray) -> dict[str, float]:
        return {
            name: round(float(value * np.exp(change) if name in _SCALED else value + change), 3)
            for (name, value), change in zip(start.items(), offset * _STEP, strict=True)
        }

    offset, visited, differences = np.zeros(len(start)), [], []
    spread = min(1.0, 3 / np.sqrt(len(start)))
    for _ in range(_PAIRS[rule.key]):
        radio, change = trials.draw(), spread * trials.rng.choice([-1, 1], len(start))
        first, second = (
            trials.score(rule, parameters(offset + s * change), radio) for s in (1, -1)
        )
        differences.append(first - second)
        scale = np.sqrt(np.mean(np.square(differences[-30:]))) + 1e-9
        offset = offset + _RATE * change * differences[-1] / scale
        visited.append(offset)
    return parameters(np.mean(visited[2 * len(visited) // 3 :], axis=0))


def fit(rule: Tuned, preset: str, steps: int = _FITTING_STEPS) -> dict[str, float]:
    overrides, rng = {"horizon": _FITTING_HORIZON[preset]}, np.random.default_rng()
    scenario, source, _ = initial.with_source(Scenario, overrides, PRESETS[preset])
    rule.set_up(scenario, SECTORS * scenario.sites)
    rollouts = exploration.Rollouts([(scenario, source)], Rules(**rule.rules), rng)
    return fitting.fit(rule, rollouts, steps, rng)


def main(preset: str, *names: str) -> None:
    trials = _Trials(preset)
    for name in names or [*_PAIRS, Tuned.key]:
        rule = resolve(name, "network")
        assert isinstance(rule, NetworkRule)
        found = fit(rule, preset) if isinstance(rule, Tuned) else search(rule, trials)
        stored = json.loads(PARAMETERS.read_bytes())
        stored[preset][name] = stored[preset].get(name, {}) | found
        PARAMETERS.write_text(json.dumps(stored, indent=1) + "\n")
        print(name, found, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
