"""What every scheduler states about itself, in any problem."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any, ClassVar

import numpy as np

from lofi_gym import _checks
from lofi_gym.policies.fingerprint import fingerprint
from lofi_gym.views.encodings import select
from lofi_gym.views.simulator import Observation

_PASSING = ("name", "_rng", "_handed_out", "_has_checked")
"""Attributes that change no result."""


class Policy(ABC):
    """A scheduler with Stable-Baselines3's `predict`. `make_policy` returns one.

    Attributes:
        name: Its label in tables.
        problem: The problem that it plays, `"partition"`, `"cell"` or `"network"`.
        objective: The name of the objective that it pursues whatever it is asked for, or None if
            it pursues the one that it is given.
        rules: The keywords of the environment that belong to it, such as its action mode.
        action: The action mode that it plays.
        budget: In the partition, the evaluations of the episode that it needs.
        revert: In the partition, whether it expects a step that does worse to be undone.
        uncounted: Work that its count of evaluations leaves out, in words, or None.
        notes: What was assumed in order to play it.
        learned: How an agent learned, such as `"PPO"` or `"imitation"`. None for a fixed rule.
    """

    name: str = ""
    problem: ClassVar[str]
    action: str = "select"
    budget: int = 8
    revert: bool = False
    uncounted: str | None = None
    notes: tuple[str, ...] = ()
    learned: str | None = None

    # The rest is for the package's own use.
    marker: ClassVar[str]
    """A key that only its problem's observation has, with one number for each user."""
    runs_user_code: bool = False
    """Whether a user's function, object or network takes part in its decisions."""
    needs_warm_up = True
    """Ours load kernels at their first call, which is made once untimed."""
    follows_budget = False
    """Whether it took its number of evaluations from the comparison's `budget`."""
    training_steps: int | None = None
    """The steps of its training run. None for a rule, or where they are unknown."""
    trained_on: tuple[dict[str, Any], ...] = ()
    """For each source of training channels, its `name` and the `marks` of its users."""
    training: dict[str, Any] | None = None
    """The settings of its run folder."""
    is_reference = False
    """Whether it is the search that a comparison runs anyway, to measure the others against."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng()

    @property
    def own_rules(self) -> dict[str, Any]:
        """The rules that the user set on it, in place of those that it would choose."""
        return {}

    @property
    def knows(self) -> str:
        """What it decides from: `"estimates"`, or `"truth"`, which no real scheduler knows."""
        return "estimates"

    @property
    def objective(self) -> str | None:
        return None

    @property
    @abstractmethod
    def rules(self) -> dict[str, Any]: ...

    @property
    @abstractmethod
    def steps(self) -> int:
        """Calls of `step` in one of its episodes."""

    @property
    def env_kwargs(self) -> dict[str, Any]:
        """The keywords of an environment that suits it. They are JSON where that is possible."""
        return self.rules

    def stands_for(self, stock: "Policy") -> bool:
        """Whether it plays as `stock`, a new policy of one of our names, does."""
        return type(self) is type(stock) and self.rules == stock.rules

    def fingerprint(self) -> str | None:
        """A digest of its code, weights and rules. None if it runs any of a user's code."""
        state = {key: value for key, value in vars(self).items() if key not in _PASSING}
        return None if self.runs_user_code else fingerprint(type(self), state)

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        self._rng = _checks.generator(seed)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        """The action for one observation or a batch, and `state` unchanged.

        `deterministic=False` makes a learned agent sample. Fixed policies ignore it: those that
        are random by design draw from their own seed either way.
        """
        if not isinstance(observation, dict) or self.marker not in observation:
            got = (
                f"the keys {list(observation)}"
                if isinstance(observation, dict)
                else type(observation)
            )
            raise ValueError(
                f"{self.name} plays the {self.problem} problem, and predict takes the Dict "
                f"observation of its environment; got {got}. make_policy(..., preset=) chooses "
                "the problem"
            )
        single = np.ndim(observation[self.marker]) == 1
        action = self._answer(select(observation, None if single else ...), deterministic)
        return (select(action, 0) if single else action), state

    @abstractmethod
    def _answer(self, observation: Observation, deterministic: bool) -> Any:
        """`act`, in an environment that may lack its `env_kwargs`."""

    @abstractmethod
    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        """The actions for a batch of observations."""

    def prepare(self, case: Any) -> None:
        """Get ready for a case of its problem, or raise a ValueError if it cannot take that."""
        return None


def unused_notes(stated: Collection[str], rules: Collection[str]) -> list[str]:
    """The note, if any, on what a user's `env_kwargs` hold besides `rules`."""
    unused = ", ".join(name for name in stated if name not in rules)
    if not unused:
        return []
    return [f"Its env_kwargs hold {unused}, which a scheduler cannot set. That is left out."]
