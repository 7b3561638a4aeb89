"""Episodes that are played side by side share a user's objective and estimator."""

from lofi_gym import _plugins
from lofi_gym._resets import can_reset
from lofi_gym.partition.model.objectives import Objective, is_built_in
from lofi_gym.partition.settings import Scenario


def memory_notes(scenario: Scenario, objective: Objective) -> list[str]:
    """A note on each one that may keep something between its calls."""
    shared, estimator = {}, _plugins.loaded(scenario.estimator)
    if not is_built_in(objective):
        shared[f"objective {objective.name}"] = objective.function
    if callable(estimator) and not can_reset(estimator):
        shared[f"estimator {_plugins.name_of(estimator)}"] = estimator
    return [
        f"The {name} is called for unrelated channels in turn, so the results are wrong if it has "
        "a memory. If it has none, set its attribute stateless = True."
        for name, function in shared.items()
        if not _plugins.is_stateless(function)
    ]
