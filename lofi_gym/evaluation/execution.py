"""Running a study's chunks, and reusing saved ones only where they are known to still hold.

A saved entry is reused if its fingerprint is the same, and where it rests on a user's code, only
with `resume`. Otherwise it is computed again. If it then differs, the folder holds another
scheduler's results, and is refused before anything is written.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from lofi_gym._progress import Progress
from lofi_gym.evaluation.chunks import Chunk, Entry
from lofi_gym.evaluation.journal import FolderTaken, Journal, Saved
from lofi_gym.evaluation.study import Study
from lofi_gym.evaluation.workers import Mapper


class Execution:
    """`prefix` keeps this study's chunks apart from those of the other values of a sweep."""

    def __init__(
        self,
        study: Study,
        run: Mapper,
        journal: Journal | None,
        prefix: int,
        progress: Progress,
        resume: bool,
    ) -> None:
        self.study, self._run, self._journal = study, run, journal
        self._prefix, self._progress = prefix, progress
        self._fingerprints = {name: study.job.fingerprint(name) for name in study.names if journal}
        self._users_code = set(filter(study.job.runs_user_code, self._fingerprints))
        self._reusable = self._fingerprints.keys() - (set() if resume else self._users_code)
        self._reused: Counter[str] = Counter()
        self._repeated: set[str] = set()
        self._done: set[tuple[Any, ...]] = set()

    def finish(self) -> None:
        resumes = self._journal is not None and not self._journal.is_empty()
        for number, (count, chunks) in enumerate(self.study.rounds()):
            if number:
                self._progress.extend(count)
            if resumes:
                self._go_through(chunks(), self._is_saved, defer=True)
            self._go_through(chunks(), lambda chunk: chunk.key not in self._done, defer=False)
        self._note_reuse()

    def _saved(self, key: tuple[Any, ...]) -> Saved | None:
        return self._journal.read((self._prefix, *key)) if self._journal else None

    def _is_saved(self, chunk: Chunk) -> bool:
        saved = self._saved(chunk.key)
        if saved and self._journal and saved.digest != chunk.digest:
            raise FolderTaken(self._journal.folder, "results on other channels of the same name")
        return saved is not None

    def _go_through(
        self, chunks: Iterable[Chunk], wanted: Callable[[Chunk], bool], defer: bool
    ) -> None:
        """With `defer`, nothing is written until every chunk has agreed with what was saved."""
        waiting: dict[tuple[Any, ...], tuple[str, Saved | None]] = {}
        unwritten = []

        def to_compute() -> Iterator[Chunk]:
            for chunk in filter(wanted, chunks):
                saved = self._saved(chunk.key) if defer else None
                names = tuple(name for name in chunk.names if not self._holds(saved, name))
                self._reused.update(set(chunk.names) - set(names))
                if names:
                    waiting[chunk.key] = chunk.digest, saved
                    yield chunk._replace(names=names)
                elif saved:
                    self._add(chunk.key, saved.entries)

        for key, computed in self._run(to_compute()):
            digest, saved = waiting.pop(key)
            entries = self._merged(saved, computed)
            self._add(key, entries)
            good = {name: entry for name, entry in entries.items() if not entry.error}
            prints = {name: self._fingerprints.get(name) for name in good}
            if saved is None or any(saved.fingerprints.get(k, "") != v for k, v in prints.items()):
                unwritten.append((key, Saved(digest, good, prints)))
            if not defer:
                self._write(unwritten)
        self._write(unwritten)

    def _write(self, unwritten: list[tuple[tuple[Any, ...], Saved]]) -> None:
        while unwritten:
            key, saved = unwritten.pop()
            if self._journal:
                self._journal.save((self._prefix, *key), saved)

    def _holds(self, saved: Saved | None, name: str) -> bool:
        stored = saved.fingerprints.get(name) if saved else None
        return name in self._reusable and stored == self._fingerprints[name]

    def _merged(self, saved: Saved | None, computed: dict[str, Entry]) -> dict[str, Entry]:
        if saved is None or self._journal is None:
            return computed
        for name in computed.keys() & saved.entries.keys():
            before, now = saved.entries[name].values, computed[name].values
            if before.keys() != now.keys() or not all(_agree(before[k], now[k]) for k in now):
                held = f"results that {name} no longer gives (it changed, or ignores its seed)"
                raise FolderTaken(self._journal.folder, held)
            self._repeated.add(name)
        return saved.entries | computed

    def _add(self, key: tuple[Any, ...], entries: dict[str, Entry]) -> None:
        self.study.add(
            key,
            {
                k: entry
                for k, entry in entries.items()
                if k in self._fingerprints or not self._journal
            },
        )
        self._done.add(key)
        self._progress.advance(1)

    def _listed(self, names: Iterable[str]) -> str:
        return ", ".join(sorted(set(map(self.study.lineup.label_of, names))))

    def _note_reuse(self) -> None:
        if ours := self._reused.keys() - self._users_code:
            self.study.note(
                f"Reused saved work, times included, for up to {max(self._reused.values())} of "
                f"{len(self._done)} chunks of: {self._listed(ours)}. Their code, weights and "
                "channels are unchanged."
            )
        if trusted := self._reused.keys() & self._users_code:
            self.study.note(
                f"--resume reused saved work of {self._listed(trusted)}, which runs your code. "
                "Nothing checked that this code is unchanged."
            )
        if self._repeated:
            self.study.note(
                f"Saved work was not reused for {self._listed(self._repeated)}. It was computed "
                "again, and gave the same numbers."
                + " --resume reuses the work of your code."
                * bool(self._repeated & self._users_code)
            )


def _agree(before: np.ndarray, now: np.ndarray) -> bool:
    return before.shape == now.shape and np.allclose(before, now, 1e-5, 1e-9, equal_nan=True)
