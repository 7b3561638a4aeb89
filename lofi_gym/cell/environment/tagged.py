"""An action that remembers its scheduler's rules, so that an environment can notice a mismatch."""

from typing import Any, NamedTuple

import numpy as np

from lofi_gym.cell.settings import EnvSettings, Scenario


class Tag(NamedTuple):
    scheduler: str
    rules: dict[str, Any]
    case: str | None
    """What it was set up for, as `case_of` says it, if its decisions depend on that."""


class Tagged(np.ndarray):
    """Its rows keep the tag. Whatever is computed from it is a plain array."""

    tag: Tag | None = None

    def __array_finalize__(self, source: Any) -> None:
        self.tag = getattr(source, "tag", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain if plain.ndim else plain[()]

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


def tagged(action: np.ndarray, tag: Tag) -> Tagged:
    view = action.view(Tagged)
    view.tag = tag
    return view


def case_of(scenario: Scenario) -> str:
    return f"the preset {scenario.nearest_preset!r}, {scenario.direction}, link {scenario.link}"


def mismatch(action: Any, settings: EnvSettings) -> str | None:
    """A warning, if `action` was meant for another environment."""
    tag = action.tag if isinstance(action, Tagged) else None
    if tag is None:
        return None
    if tag.case not in (None, case_of(settings)):
        return (
            f"{tag.scheduler} was set up for {tag.case}, and this environment is like "
            f"{case_of(settings)}. It plays worse than it can: give make_policy the preset and "
            "the keywords of the environment."
        )
    lacking = [f"{k}={value!r}" for k, value in tag.rules.items() if getattr(settings, k) != value]
    if not lacking:
        return None
    return (
        f"{tag.scheduler} answers for an environment with {', '.join(lacking)}, which this one "
        "lacks, so it does not play as it should. Make it with **policy.env_kwargs."
    )


def without_margin(action: Any, mode: str) -> Any:
    """A scheduler's weights alone, where the environment takes no margin."""
    tag = action.tag if isinstance(action, Tagged) else None
    has_margin = tag is not None and tag.rules["action"] == "weights+margin"
    return action[:, 0] if has_margin and mode == "weights" else action
