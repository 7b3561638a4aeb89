"""What a problem gives its views: a batch of episodes, their spaces and their pictures."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar

import gymnasium
import numpy as np

from lofi_gym import _checks, _machine
from lofi_gym.channels.sources import Source, checked
from lofi_gym.channels.stored import identity
from lofi_gym.phy.setup import Setup
from lofi_gym.views.provenance import warn_of_test_set

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Observation = dict[str, np.ndarray]


class Batch(Protocol):
    """Episodes that move in step. The arrays of both dicts change in place."""

    @property
    def observation(self) -> Observation: ...

    @property
    def info(self) -> dict[str, np.ndarray]: ...

    @property
    def done(self) -> bool: ...

    def step(self, action: Any) -> np.ndarray:
        """Play one action in each episode, and return the rewards `(N,)`."""


B = TypeVar("B", bound=Batch)


class ResetNeeded(gymnasium.error.ResetNeeded, ValueError):
    """No episode is under way."""


class Simulator(ABC, Generic[B]):
    """`count` copies of a problem, and the order of reset and step."""

    truncates: ClassVar[bool]
    """Whether an episode ends `truncated`, and not `terminated`."""
    options: ClassVar[tuple[str, ...]] = ()
    """What `reset` takes."""
    observation_space: gymnasium.spaces.Dict
    action_space: gymnasium.Space[Any]
    sectors: int | None = None
    """Of a network."""
    arguments: tuple[int, dict[str, Any]]
    """The count and the keywords that its view was made with."""
    _source: Source
    """A subclass opens the channels before it calls `__init__`."""

    def __init__(self, count: int, settings: Setup) -> None:
        self.settings: Any = settings
        self.count = _checks.integer("num_envs", count, 1, _checks.MAX_ENVS)
        checked(settings.grid, self.count)
        if self.count > 1:
            check_memory(self.count, self.bytes_per_copy(), "environments")
        warn_of_test_set(settings.channels, self._source)
        self._episodes: B | None = None

    @cached_property
    def channel_marks(self) -> dict[str, Any]:
        """What a comparison needs to find these channels among its own."""
        return {"name": self._source.name, "marks": identity.marks(self._source)}

    @property
    @abstractmethod
    def rules(self) -> dict[str, Any]:
        """The keywords that a policy must be played with if it was trained here."""

    @abstractmethod
    def bytes_per_copy(self) -> int:
        """An estimate of one copy's share of the peak memory. `__init__` asks for it."""

    @abstractmethod
    def begin(self, rngs: list[np.random.Generator], options: dict[str, Any]) -> B:
        """The next episode of each copy's generator. Copies that share one take turns."""

    @abstractmethod
    def text(self, n: int) -> str:
        """Episode `n` of the batch, for a terminal."""

    @abstractmethod
    def draw(self, figure: "Figure", n: int) -> None:
        """Episode `n` of the batch, on a Matplotlib figure."""

    @staticmethod
    @abstractmethod
    def compact(observation: Observation) -> np.ndarray:
        """A batch of observations as float32 `(N, features)` within [-1, 1]."""

    def final_metrics(self) -> dict[str, np.ndarray]:
        """For the last info of episodes that have ended: each one's fields of a result row."""
        return {}

    def action_masks(self) -> np.ndarray:
        raise ValueError("every action of this environment is valid, so it has no mask")

    @property
    def episodes(self) -> B:
        if self._episodes is None:
            raise ResetNeeded("no episode has begun; call reset() first")
        return self._episodes

    def reset(
        self,
        rng: np.random.Generator | list[np.random.Generator],
        options: dict[str, Any] | None = None,
    ) -> None:
        """Begin the next episodes, from one generator for all copies or from one for each."""
        for option in options or ():
            if option not in self.options:  # Gymnasium's own tools pass options of theirs
                hint = _checks.did_you_mean(option, self.options)
                known = ", ".join(self.options) or "none"
                gymnasium.logger.warn(f"reset ignores the option {option!r}{hint}; known: {known}")
        rngs = rng if isinstance(rng, list) else [rng] * self.count
        self._episodes = self.begin(rngs, options or {})

    def step(self, actions: Any) -> np.ndarray:
        if self.episodes.done:
            raise ResetNeeded("the episode has ended; call reset() before step()")
        return self.episodes.step(actions)


def observation_bytes(space: gymnasium.spaces.Dict) -> int:
    """A float32 entry is in two episodes at a reset, in two copies, and in a space's bounds."""
    return (8 + 8 + 10) * gymnasium.spaces.flatdim(space)


def check_memory(count: int, bytes_each: int, what: str) -> None:
    """Refuse a batch that would leave a learner less than a third of the memory."""
    memory = _machine.memory_bytes()
    most = 2 * memory // (3 * bytes_each)
    if count > most:
        raise ValueError(
            f"{count:,} {what} need about {count * bytes_each / 2**30:,.1f} GiB, which is over two "
            f"thirds of the {memory / 2**30:,.1f} GiB here; use at most {max(most, 1):,}"
        )


def copies(arrays: dict[str, np.ndarray], prefix: str = "") -> dict[str, np.ndarray]:
    return {prefix + key: array.copy() for key, array in arrays.items()}


def row_of(metrics: dict[str, np.ndarray], n: int) -> dict[str, float | None]:
    """Those of episode `n`. As in a result row, one that is undefined is None."""
    return {
        key: None if np.isnan(values[n]) else float(values[n]) for key, values in metrics.items()
    }


def box(low: float, high: float, *shape: int) -> gymnasium.spaces.Box:
    return gymnasium.spaces.Box(np.float32(low), np.float32(high), shape, np.float32)  # type: ignore[arg-type, unused-ignore]


def checked_scores(action: np.ndarray, shape: tuple[int, ...], mode: str) -> np.ndarray:
    """`action`, if it is a batch from `Box(-1, 1, (U,))`."""
    if action.shape != shape or action.dtype.kind not in "iuf":
        raise ValueError(
            f"a {mode} action is {shape[1]} real scores for each environment; "
            f"for {shape[0]} it was {action.dtype} of shape {action.shape}"
        )
    inside = (action >= -1) & (action <= 1)
    if not inside.all():
        raise ValueError(f"action score {action[~inside][0]} is outside [-1, 1]")
    return action
