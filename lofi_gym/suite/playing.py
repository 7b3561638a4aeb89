"""Playing tasks. Each is one comparison of `evaluate`, without its curves, tables and figures."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle

from lofi_gym import _notes, _problems
from lofi_gym._progress import progress_bar
from lofi_gym.cell.model.memory import copies_of
from lofi_gym.evaluation.chunks import Chunk, Outcome
from lofi_gym.evaluation.execution import execute
from lofi_gym.evaluation.journal import Journal, claim
from lofi_gym.evaluation.statistics import Bootstrap, absent
from lofi_gym.evaluation.study import Findings, Study
from lofi_gym.evaluation.workers import Workers
from lofi_gym.network.comparison.defaults import GAIN
from lofi_gym.network.comparison.study import NetworkStudy
from lofi_gym.policies.base import Policy
from lofi_gym.suite.tasks import TASKS

RANDOM, ORACLE = "random", "oracle"
_LABEL = "the scheduler"
_LEFT_OUT = re.compile("saved work|^The budget does not apply", re.I)
"""Notes that an entry leaves out. It is the same after a stop, and its budget binds everyone."""


class _NetworkStudy(NetworkStudy):
    """Without `pf`, which a comparison plays for its gains. An entry has no such figure."""

    def _yardsticks(self) -> tuple[str, ...]:
        return (RANDOM,)

    def _gain(self, names: list[str], bootstrap: Bootstrap) -> dict[str, Any]:
        return absent(GAIN)


class Play:
    """One task for one scheduler's seeds, beside `random`. It raises if they cannot play it.

    Attributes:
        members: The name of each seed in `study`.
        is_oracle: Whether the scheduler is our `oracle`, which no rule of an entry binds.
    """

    def __init__(self, name: str, split: str, seeds: Sequence[Any]) -> None:
        self.name, self.task = name, TASKS[name]
        only_name = seeds[0].lower() if len(seeds) == 1 and isinstance(seeds[0], str) else None
        self.is_oracle = only_name == ORACLE
        self.label = RANDOM if only_name == RANDOM else _LABEL
        keywords = self.task.keywords(split)
        keywords |= {"schedulers": {self.label: list(seeds)}, "baseline": RANDOM}
        if self.task.preset is None:  # the optimum is stored
            keywords["reference"] = "off"
        problem, preset = _problems.of_preset(self.task.preset)
        is_network = problem == NetworkStudy.problem
        kind: Any = _NetworkStudy if is_network else _problems.module(problem, "study").STUDY
        with warnings.catch_warnings():  # `notes` has those that concern the scheduler
            warnings.simplefilter("ignore", _notes.Note)
            # As in a sweep, no other load is simulated.
            self.study: Study = kind(keywords, preset, True)
        self.members = self.study.lineup.members[self.label]

    @property
    def policies(self) -> list[Policy]:
        return [self.study.lineup.policies[member] for member in self.members]

    @property
    def error(self) -> str | None:
        return self.study.errors.get(self.label)

    def findings(self, member: str) -> Findings:
        return self.study.describe([member], Bootstrap(self.study.groups))

    def notes(self) -> list[str]:
        """The comparison's notes on the scheduler, once it has played."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", _notes.Note)
            found = self.study.finish({}, None).notes
        return sorted(note for note in found if self.label in note and not _LEFT_OUT.search(note))


def play_all(
    plays: Sequence[Play],
    out: Path | None,
    jobs: int | None,
    cluster: str | None,
    resume: bool,
    progress: bool | None,
) -> None:
    """`out` gets a folder of saved work for each task."""
    if not plays:
        return
    with _Workers([play.study for play in plays], jobs, cluster) as workers:
        if out is not None:
            for play in plays:
                claim(out / play.name, play.study.config)
        for play in plays:
            journal = None if out is None else Journal(out / play.name, 0)
            with progress_bar(play.name, len(play.study), 0, progress) as bar:
                execute(play.study, workers, journal, bar, resume)


def _fresh_copy(policy: Policy) -> Policy:
    """The policy itself, if nothing can copy it."""
    (copied,) = copies_of(policy, 1)
    if copied is policy:
        # A network that has just learned holds tensors that can be pickled, but not deep-copied.
        with suppress(Exception):
            copied = cloudpickle.loads(cloudpickle.dumps(policy))
    return copied


class _Workers(Workers):
    """Plays each chunk with a fresh copy of a user's scheduler, in this process as in a worker.

    So its own generator or memory gives the same numbers on any number of workers, and after a
    stop. Nor can it learn from one chunk of the test drops for the next.
    """

    def __init__(self, studies: list[Study], jobs: int | None, cluster: str | None) -> None:
        super().__init__(studies, jobs, cluster)
        self._plays_user_code = jobs in (None, 1) and cluster is None

    def run(self, study: Study, chunks: Iterable[Chunk]) -> Iterator[Outcome]:
        job: Any = study.job
        yours = [name for name in study.names if job.runs_user_code(name)]
        if not (yours and self._plays_user_code):
            yield from super().run(study, chunks)
            return
        for chunk in chunks:
            fresh = {name: _fresh_copy(job.policies[name]) for name in yours}
            if any(fresh[name] is job.policies[name] for name in yours):
                study.note(
                    f"Nothing can copy {_LABEL}, so what it keeps carries over between batches "
                    "of drops, and a run that was stopped may give other numbers."
                )
            yield from replace(job, policies=job.policies | fresh).outcomes(chunk)
