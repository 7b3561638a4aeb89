"""An action that remembers its scheduler's rules, so that an environment can notice a mismatch."""

from typing import Any

import numpy as np


class Tagged(np.ndarray):
    """Its rows keep the tag. Whatever is computed from it is a plain array."""

    scheduler: str = ""
    rules: dict[str, Any] | None = None

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, Tagged):
            self.scheduler, self.rules = source.scheduler, source.rules

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain if plain.ndim else plain[()]

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


def tagged(action: np.ndarray, scheduler: str, rules: dict[str, Any]) -> Tagged:
    view = action.view(Tagged)
    view.scheduler, view.rules = scheduler, rules
    return view


def mismatch(action: Any, rules: dict[str, Any]) -> str | None:
    """A warning, if `action` was meant for another mode than that of `rules`."""
    if not isinstance(action, Tagged) or not action.rules:
        return None
    if action.rules["action"] == rules["action"]:
        return None
    return (
        f"{action.scheduler} answers for action={action.rules['action']!r}, and this environment "
        f"has action={rules['action']!r}, so it does not play as it should. Make the environment "
        f"with {', '.join(f'{name}={value!r}' for name, value in action.rules.items())}."
    )


def without_margin(action: Any, mode: str) -> Any:
    """A scheduler's weights alone, where the environment takes no margin."""
    has_margin = (
        isinstance(action, Tagged) and (action.rules or {}).get("action") == "weights+margin"
    )
    return action[:, 0] if has_margin and mode == "weights" else action
