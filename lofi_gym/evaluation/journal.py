"""Finished chunks on disk, so that a killed sweep goes on where it stopped."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _storage
from lofi_gym.evaluation.chunks import METRICS, Chunk, Key, Outcome, run_chunk
from lofi_gym.evaluation.plan import Plan
from lofi_gym.evaluation.results import FILES

FORMAT_VERSION = 1


class FolderTaken(ValueError):
    """The folder holds work that this comparison must not overwrite or mix with its own."""

    def __init__(self, folder: Path, held: str) -> None:
        super().__init__(f"{folder} holds {held}; nothing was changed: choose another --out")


class Journal:
    """`DIR/chunks/`: the configuration, and one file for each finished chunk."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self.folder, self.plan = folder, plan
        self._chunks = folder / "chunks"
        marker = self._chunks / "config.json"
        if marker.exists():
            self._compare(_storage.read_json(marker, FORMAT_VERSION).get("config"))
            self._verify()
            return
        for name in FILES:
            if (folder / name).exists():
                raise FolderTaken(folder, f"a {name} from elsewhere")
        if not _storage.is_vacant(self._chunks):
            raise FolderTaken(folder, "chunks without their config.json")
        self._chunks.mkdir(parents=True, exist_ok=True)
        _storage.write_json(marker, {"format_version": FORMAT_VERSION, "config": plan.config})

    def _compare(self, stored: Any) -> None:
        for name, value in self.plan.config.items():
            theirs = stored.get(name) if isinstance(stored, dict) else None
            if json.dumps(theirs) != json.dumps(value):
                held = f"results of another configuration ({name} {theirs}, not {value})"
                raise FolderTaken(self.folder, held)

    def _verify(self) -> None:
        """Names can stay while files, weights and code change. So play one saved chunk again."""
        replayed = False
        for chunk in self.plan:
            saved = self._read(chunk)
            if saved is not None and saved.digest != chunk.digest:
                raise FolderTaken(self.folder, "results on other channels of the same name")
            if saved is None or saved.errors or replayed:
                continue
            replayed, again = True, run_chunk(self.plan.job, chunk).values
            same = np.isclose(again, saved.values, 1e-4, 1e-6, equal_nan=True).all(axis=(0, 2))
            if not same.all():
                name = list(self.plan.job.policies)[same.argmin()]
                held = f"results that {name} no longer gives (it changed, or ignores its seed)"
                raise FolderTaken(self.folder, held)

    def _path(self, key: Key) -> Path:
        return self._chunks / f"{key.block}_{key.repeat}_{key.snr_db!r}.npz"

    def finished(self, chunk: Chunk) -> Outcome | None:
        """The saved outcome, unless it is missing or damaged, or a scheduler failed in it."""
        saved = self._read(chunk)
        return None if saved is None or saved.errors else saved

    def _read(self, chunk: Chunk) -> Outcome | None:
        count, schedulers = len(chunk.raw), len(self.plan.job.policies)
        try:
            with self._path(chunk.key).open("rb") as file, np.load(file) as stored:
                arrays = stored["values"], stored["seconds"], stored["reference_proven"]
                notes = json.loads(stored["notes"].item())
            outcome = Outcome(chunk.key, notes["digest"], *arrays, notes["errors"])
        except Exception:  # it is only saved work: whatever is wrong with it, do it again
            return None
        shapes = (len(METRICS), schedulers, count), (schedulers,), (count,)
        return outcome if tuple(array.shape for array in arrays) == shapes else None

    def save(self, outcome: Outcome) -> None:
        with _storage.atomic(self._path(outcome.key)) as scratch, scratch.open("wb") as file:
            np.savez(
                file,
                format_version=FORMAT_VERSION,
                values=outcome.values,
                seconds=outcome.seconds,
                reference_proven=outcome.reference_proven,
                notes=json.dumps({"digest": outcome.digest, "errors": outcome.errors}),
            )
