"""Fit the coefficients of `tuned` by natural gradients, from the credit that the agents get."""

import numpy as np

from lofi_gym.baselines.network import credit, exploration
from lofi_gym.baselines.network.inputs import stacked
from lofi_gym.baselines.network.linear import Tuned
from lofi_gym.network.environment.actions import Parts

_FIRST_STEP = {"priority": 0.012, "margin": 0.02, "power": 0.01, "protection": 0.03}
"""By how much a round changes the action, as a root mean square. It falls linearly to zero."""
_RIDGE = 0.02


def fit(
    rule: Tuned,
    rollouts: exploration.Rollouts,
    steps: int,
    rng: np.random.Generator,
    rounds: int = 120,
) -> dict[str, float]:
    """The rule's parameters after `steps` slots of sectors. It must be set up for the rollouts."""
    for number in range(rounds):
        rows: dict[str, list[np.ndarray]] = {part: [] for part in Parts._fields}
        slopes: dict[str, list[np.ndarray]] = {part: [] for part in Parts._fields}
        for network in rollouts.round(steps // rounds):
            terms = rule.terms(network.observation)
            noise = exploration.noise(network.observation, exploration.spreads(), rng)
            worth = credit.play_both(network, rule.parts(network.observation, terms), noise)
            for part, change, gain in zip(Parts._fields, noise, worth, strict=True):
                rows[part].append(stacked(terms[part])[change != 0])
                slopes[part].append((gain * change)[change != 0])
        for part, named in terms.items():
            direction = _direction(np.concatenate(rows[part]), np.concatenate(slopes[part]))
            step = _FIRST_STEP[part] * (1 - number / rounds) * direction
            for name, change in zip(named, step, strict=True):
                key = f"{part}.{name}"
                rule.parameters[key] = rule.parameters.get(key, 0.0) + float(change)
    return {key: round(value, 4) for key, value in rule.parameters.items() if "." in key}


def _direction(inputs: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The least-squares fit to the `slopes`, scaled so that its outputs have a mean square of 1."""
    products = inputs.T @ inputs + _RIDGE * (len(inputs) + 1) * np.eye(inputs.shape[1])
    found = np.linalg.solve(products, inputs.T @ slopes)
    return found / np.sqrt(found @ products @ found / (len(inputs) + 1) + 1e-30)
