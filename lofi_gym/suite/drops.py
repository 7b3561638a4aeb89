"""One scheduler's headline in each drop of a task, and the JSON that holds it."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _checks, _storage
from lofi_gym.suite.tasks import HEADLINES

_LIST_OF_NUMBERS = re.compile(r"\[\n(?: *[-+.e\d]+,?\n)+ *\]")
_MOST_WEIGHT = 1e9


def stored(per_channel: Mapping[str, np.ndarray], metric: str) -> dict[str, list[float]]:
    """`drops`, and `weights` if the metric has them, from one scheduler's results."""
    arrays = {"drops": per_channel[metric]}
    if weight := HEADLINES[metric].weight:  # a drop without files has no value, and no weight
        arrays = {"drops": np.where(per_channel[weight] > 0, arrays["drops"], 0)}
        arrays["weights"] = per_channel[weight]
    return {key: [float(str(x)) for x in np.float32(a).ravel()] for key, a in arrays.items()}


def pooled(played: Mapping[str, Any], metric: str, count: int) -> np.ndarray:
    """From what `stored` gave, checked values `(count,)` whose plain mean is the headline.

    With weights w and the weighted mean m, drop i has m + (w_i / mean w) (x_i - m).
    """
    headline = HEADLINES[metric]
    values = _numbers(f"a drop's {metric}", played["drops"], count, *headline.limits)
    if not headline.weight:
        return values
    weights = _numbers("a drop's weight", played["weights"], count, 0, _MOST_WEIGHT)
    if not weights.any():
        raise ValueError("no drop has any weight")
    mean = np.average(values, weights=weights)
    return mean + weights / weights.mean() * (values - mean)


def _numbers(name: str, listed: Any, count: int, low: float, high: float) -> np.ndarray:
    if not isinstance(listed, list) or len(listed) != count:
        raise ValueError(f"{name} must be given for each of the task's {count} drops")
    return np.array([_checks.number(name, number, low, high) for number in listed])


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Each list of numbers takes one line, so that a reader can find the rest."""
    text = json.dumps(content, indent=1, allow_nan=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    _storage.write_text(path, _LIST_OF_NUMBERS.sub(lambda m: "".join(m[0].split()), text) + "\n")
