"""One unit of work: some realizations, played by some schedulers."""

import hashlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numba.core import event
from threadpoolctl import threadpool_limits

from lofi_gym import _plugins
from lofi_gym.evaluation import seeding
from lofi_gym.policies.fingerprint import fingerprint

T = TypeVar("T")
_SECONDS_PER_OUTCOME = 2
_warmed_up: set[Any] = set()
_compiling = event.TimingListener()


class Chunk(NamedTuple):
    key: tuple[Any, ...]
    """Numbers that tell it from the other chunks of its comparison."""
    names: tuple[str, ...]
    digest: str
    """Of its channels."""
    data: Any

    def of(self, names: Collection[str]) -> "Chunk":
        return self._replace(names=tuple(name for name in self.names if name in names))

    def without(self, names: Collection[str]) -> "Chunk":
        return self._replace(names=tuple(name for name in self.names if name not in names))


class Entry(NamedTuple):
    """What one scheduler did in one chunk."""

    values: dict[str, np.ndarray]
    seconds: float = 0.0
    error: str | None = None
    fingerprint: str | None = None
    """Of the code that computed it, if it was saved."""


class Outcome(NamedTuple):
    """What some of a chunk's schedulers did. It is saved at once."""

    key: tuple[Any, ...]
    digest: str
    entries: dict[str, Entry]


class Job(ABC):
    """What all chunks of a comparison share. It is sent to the workers."""

    seed: int
    policies: dict[str, Any]
    shares_much_work: ClassVar[bool] = False
    """Whether `begin` costs so much that a worker should get a chunk's schedulers together."""

    @property
    @abstractmethod
    def plugins(self) -> dict[str, Any]:
        """The settings that may hold a user's code, such as `{"the estimator": ...}`."""

    @property
    def chunk_bytes(self) -> int:
        """About the most memory that one chunk takes."""
        return 2**28

    def brief(self) -> "Job":
        """A job that needs the same kernels, and is quick on a few realizations."""
        return self

    def kernel_group(self, name: str) -> str:
        """The same for schedulers that share kernels, so that only one worker compiles those."""
        return type(self.policies.get(name)).__module__.rpartition(".")[2]

    @cached_property
    def _digests(self) -> dict[str, str | None]:
        return {name: policy.fingerprint() for name, policy in self.policies.items() if policy}

    def fingerprint(self, name: str) -> str | None:
        """A digest of our code and weights behind the numbers of `name`, without a user's code."""
        policy = self.policies.get(name)
        rules = _plugins.plain(policy.rules) if policy else None  # known even of a user's code
        return fingerprint(fingerprint(self.plugins), self._digests.get(name), rules)

    @property
    def has_user_plugins(self) -> bool:
        return fingerprint(self.plugins) is None

    def runs_user_code(self, name: str) -> bool:
        return self.has_user_plugins or self._digests.get(name, "") is None

    @abstractmethod
    def begin(self, chunk: Chunk) -> Callable[[str], Entry]:
        """Do what the schedulers have in common, and return the function that plays one."""

    def outcomes(self, chunk: Chunk, whole: bool = False) -> Iterator[Outcome]:
        """Play the schedulers in turn, and yield every few seconds, or with `whole` at the end."""
        waiting, play = list(chunk.names), None
        while waiting:
            with self._controlled(chunk):
                play = play or self.begin(chunk)
                entries: dict[str, Entry] = {}
                deadline = clock() + _SECONDS_PER_OUTCOME
                while waiting and (whole or not entries or clock() < deadline):
                    name = waiting.pop(0)
                    entries[name] = _attempt(play, name)
            yield Outcome(chunk.key, chunk.digest, entries)

    @contextmanager
    def _controlled(self, chunk: Chunk) -> Iterator[None]:
        with (
            seeding.global_generators(seeding.stream(self.seed, int(chunk.digest[:8], 16))),
            threadpool_limits(1),  # times are for one thread, on which sums come in one order
            event.install_listener("numba:compiler_lock", _compiling),  # held to compile or load
        ):
            yield


def _attempt(play: Callable[[str], Entry], name: str) -> Entry:
    try:
        return play(name)
    except Exception as error:  # one scheduler's fault must not cost the others' work
        return Entry({}, error=_plugins.describe(error))


def warm_up(kind: Any, action: Callable[[], object]) -> None:
    """Call `action` once in this process for each `kind`, to keep loading out of the times."""
    if kind not in _warmed_up:
        action()
        _warmed_up.add(kind)


def clock() -> float:
    """Seconds on a clock that stands still while a job compiles or loads kernels.

    A user's scheduler may have memory, so it gets no warm-up call. It must not pay for ours.
    """
    return time.perf_counter() - (_compiling.duration if _compiling.done else 0.0)


def timed(action: Callable[[], T]) -> tuple[T, float]:
    start = clock()
    return action(), clock() - start


def digest_of(channels: np.ndarray) -> str:
    # In single precision, so that the last bits of another machine's sine do not matter.
    scaled = channels / max(np.abs(channels).max(), 1e-300)
    return hashlib.sha256(np.round(scaled, 5).astype(np.complex64, order="C") + 0).hexdigest()
