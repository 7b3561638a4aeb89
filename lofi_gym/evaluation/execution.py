"""Running a study's chunks, and reusing saved ones only where they are known to still hold.

A saved entry is reused if its fingerprint is the same, and where it rests on a user's code, only
with `resume`. Otherwise it is computed again. If it then differs, the folder holds another
scheduler's results, and is refused before anything is written.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from lofi_gym._progress import Progress
from lofi_gym.evaluation.chunks import Chunk, Entry, Outcome
from lofi_gym.evaluation.journal import FolderTaken, Journal
from lofi_gym.evaluation.study import Study
from lofi_gym.evaluation.workers import Workers

Key = tuple[Any, ...]
Entries = dict[str, Entry]


def execute(
    study: Study,
    workers: Workers,
    journal: Journal | None,
    progress: Progress,
    resume: bool,
    show: Callable[[Outcome], None] | None = None,
) -> None:
    """`show` gets each outcome as soon as it is computed."""
    saved_work = journal and _SavedWork(study, journal, resume)
    for number, (count, chunks) in enumerate(study.rounds()):
        if number:
            progress.extend(count)
        saved = saved_work.take_over(chunks, workers) if saved_work else {}
        collector = _Collector(study, progress)
        for outcome in workers.run(study, collector.remaining(chunks(), saved)):
            collector.add(outcome.key, outcome.entries)
            if saved_work:
                saved_work.save(outcome)
            if show:
                show(outcome)
    if saved_work:
        saved_work.note_reuse()


class _Collector:
    """Gives each chunk to the study once all its schedulers have an entry."""

    def __init__(self, study: Study, progress: Progress) -> None:
        self._study, self._progress = study, progress
        self._open: dict[Key, tuple[tuple[str, ...], Entries]] = {}

    def remaining(self, chunks: Iterable[Chunk], saved: dict[Key, Entries]) -> Iterator[Chunk]:
        """The chunks, without the schedulers that have `saved` entries."""
        for chunk in chunks:
            self._open[chunk.key], entries = (chunk.names, {}), saved.pop(chunk.key, {})
            self.add(chunk.key, entries)
            yield chunk.without(entries)

    def add(self, key: Key, entries: Entries) -> None:
        names, collected = self._open[key]
        collected |= entries
        self._progress.advance(Fraction(len(entries), len(names)))
        if len(collected) == len(names):
            del self._open[key]
            self._study.add(key, {name: collected[name] for name in names})


class _SavedWork:
    def __init__(self, study: Study, journal: Journal, resume: bool) -> None:
        self._study, self._journal = study, journal
        self._fingerprints = {name: study.job.fingerprint(name) for name in study.names}
        self._user_code = set(filter(study.job.runs_user_code, study.names))
        self._distrusted = set() if resume else self._user_code
        self._reused: Counter[str] = Counter()
        self._repeated: set[str] = set()

    def save(self, outcome: Outcome) -> None:
        self._journal.save(outcome, self._fingerprints)

    def take_over(
        self, chunks: Callable[[], Iterable[Chunk]], workers: Workers
    ) -> dict[Key, Entries]:
        """The saved entries of each chunk. Those that may not hold are computed again first."""
        saved: dict[Key, Entries] = {}

        def doubtful() -> Iterator[Chunk]:
            for chunk in () if self._journal.is_empty() else chunks():
                saved[chunk.key] = entries = self._journal.read(chunk)
                holding = [name for name, entry in entries.items() if self._holds(name, entry)]
                self._reused.update(holding)
                yield chunk.of(entries).without(holding)

        repeated = []
        for outcome in workers.run(self._study, doubtful()):
            self._compare(saved[outcome.key], outcome.entries)
            saved[outcome.key] |= outcome.entries
            repeated.append(outcome)
        for outcome in repeated:
            self.save(outcome)
        return saved

    def _holds(self, name: str, entry: Entry) -> bool:
        return name not in self._distrusted and entry.fingerprint == self._fingerprints[name]

    def _compare(self, saved: Entries, computed: Entries) -> None:
        for name in computed:
            before, now = saved[name].values, computed[name].values
            if before.keys() != now.keys() or not all(_agree(before[k], now[k]) for k in now):
                held = f"results that {name} no longer gives (it changed, or ignores its seed)"
                raise FolderTaken(self._journal.folder, held)
            self._repeated.add(name)

    def note_reuse(self) -> None:
        note, listed = self._study.note, self._listed
        if built_in := self._reused.keys() - self._user_code:
            note(
                f"Reused saved work, times included, for up to {max(self._reused.values())} chunks "
                f"of: {listed(built_in)}. Their code, weights and channels are unchanged."
            )
        if trusted := self._reused.keys() & self._user_code:
            note(
                f"--resume reused saved work of {listed(trusted)}, which runs your code. Nothing "
                "checked that this code is unchanged."
            )
        if self._repeated:
            is_resumable = self._repeated & self._user_code
            hint = " --resume reuses the work of your code." if is_resumable else ""
            note(
                f"Saved work was not reused for {listed(self._repeated)}. It was computed again, "
                f"and gave the same numbers.{hint}"
            )

    def _listed(self, names: Iterable[str]) -> str:
        return ", ".join(sorted(set(map(self._study.lineup.label_of, names))))


def _agree(before: np.ndarray, now: np.ndarray) -> bool:
    return before.shape == now.shape and np.allclose(before, now, 1e-5, 1e-9, equal_nan=True)
