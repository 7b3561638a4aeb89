"""Running a study's chunks, and reusing saved ones only where they are known to still hold.

A saved entry is reused if its fingerprint is the same, and where it rests on a user's code, only
with `resume`. Otherwise it is computed again. If it then differs, the folder holds another
scheduler's results, and is refused before anything is written.
"""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from lofi_gym._progress import Progress
from lofi_gym.evaluation.chunks import Chunk, Entry, Outcome
from lofi_gym.evaluation.journal import FolderTaken, Journal
from lofi_gym.evaluation.study import Study
from lofi_gym.evaluation.workers import Mapper


def execute(
    study: Study, run: Mapper, journal: Journal | None, progress: Progress, resume: bool
) -> None:
    saved_work = journal and _SavedWork(study, journal, resume)
    for number, (count, chunks) in enumerate(study.rounds()):
        if number:
            progress.extend(count)
        done = saved_work.take_over(chunks, run, progress) if saved_work else set()
        for outcome in run(chunk for chunk in chunks() if chunk.key not in done):
            study.add(outcome.key, outcome.entries)
            progress.advance(1)
            if saved_work:
                saved_work.save(outcome)
    if saved_work:
        saved_work.note_reuse()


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
        self, chunks: Callable[[], Iterable[Chunk]], run: Mapper, progress: Progress
    ) -> set[tuple[float, ...]]:
        """Add the saved chunks to the study, and return their keys."""
        saved: dict[tuple[float, ...], Outcome] = {}
        stale: dict[tuple[float, ...], tuple[str, ...]] = {}
        for chunk in () if self._journal.is_empty() else chunks():
            if entries := self._journal.read(chunk):
                saved[chunk.key] = Outcome(chunk.key, chunk.digest, entries)
                names = tuple(name for name in chunk.names if not self._holds(name, entries))
                self._reused.update(set(chunk.names) - set(names))
                stale |= {chunk.key: names} if names else {}
        progress.advance(len(saved) - len(stale))
        again = (c._replace(names=stale[c.key]) for c in chunks() if c.key in stale)
        for key, _, computed in run(again) if stale else ():
            self._compare(saved[key].entries, computed)
            saved[key].entries.update(computed)
            progress.advance(1)
        for key, outcome in saved.items():
            self._study.add(key, outcome.entries)
        for key in stale:
            self.save(saved[key])
        return set(saved)

    def _holds(self, name: str, entries: dict[str, Entry]) -> bool:
        is_trusted = name in entries and name not in self._distrusted
        return is_trusted and entries[name].fingerprint == self._fingerprints[name]

    def _compare(self, saved: dict[str, Entry], computed: dict[str, Entry]) -> None:
        for name in computed.keys() & saved.keys():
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
            resumable = bool(self._repeated & self._user_code)
            hint = " --resume reuses the work of your code." * resumable
            note(
                f"Saved work was not reused for {listed(self._repeated)}. It was computed again, "
                f"and gave the same numbers.{hint}"
            )

    def _listed(self, names: Iterable[str]) -> str:
        return ", ".join(sorted(set(map(self._study.lineup.label_of, names))))


def _agree(before: np.ndarray, now: np.ndarray) -> bool:
    return before.shape == now.shape and np.allclose(before, now, 1e-5, 1e-9, equal_nan=True)
