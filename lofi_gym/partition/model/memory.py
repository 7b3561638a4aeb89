"""Finding a user's objective or estimator whose answers depend on its earlier calls."""

import copy
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from lofi_gym import _plugins
from lofi_gym._resets import can_reset
from lofi_gym.channels.synthetic import complex_normal
from lofi_gym.evaluation import seeding
from lofi_gym.partition.model.objectives import Objective, is_built_in
from lofi_gym.partition.settings import Scenario


def memory_notes(scenario: Scenario, objective: Objective) -> list[str]:
    """What a reader must know when several episodes share the objective and the estimator."""
    notes, rng = [], np.random.default_rng(0)
    sinrs = rng.uniform(1, 100, (2, 1, scenario.users))
    if not is_built_in(objective) and _remembers(objective.function, *zip(sinrs, strict=True)):
        notes.append(
            f"The objective {objective.name} gave two scores for the same SINRs. Episodes that are "
            "played side by side share its memory, and gaps to the reference mean nothing. Make "
            "it a function of the SINRs alone."
        )
    estimator: Any = _plugins.loaded(scenario.estimator)
    if callable(estimator) and not can_reset(estimator):
        pilots = complex_normal(rng, (2, 1, scenario.antennas, scenario.users))
        if _remembers(estimator, *zip(pilots, np.full((2, 1), 0.1), strict=True)):
            notes.append(
                f"The estimator {_plugins.name_of(estimator)} gave two estimates for the same "
                "pilots. It is called on batches of unrelated channels, so the results depend on "
                "their order. With a method reset(), it is reset and called for each channel."
            )
    return notes


def _remembers(
    function: Callable[..., Any], first: tuple[Any, ...], other: tuple[Any, ...]
) -> bool:
    """Whether `first` gets another answer after `other`. The global generators are not memory."""
    with suppress(Exception):
        function = copy.deepcopy(function)
    answers = []
    with suppress(Exception):  # a fault is reported where it is called in earnest
        for arguments in first, other, first:
            with seeding.global_generators(np.random.default_rng(0)):
                answers.append(np.array(function(*copy.deepcopy(arguments))))
        return not np.allclose(answers[0], answers[2], rtol=1e-9, atol=0, equal_nan=True)
    return False
