"""Finished work on disk, so that a killed comparison goes on where it stopped."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lofi_gym import _storage
from lofi_gym.evaluation.chunks import Chunk, Entry, Outcome
from lofi_gym.evaluation.results import FILES

FORMAT_VERSION = 3
_CHUNKS = "chunks"


class FolderTaken(ValueError):
    """The folder holds work that this comparison must not overwrite or mix with its own."""

    def __init__(self, folder: Path, held: str) -> None:
        super().__init__(f"{folder} holds {held}; nothing was changed: choose another --out")


def claim(folder: Path, config: dict[str, Any]) -> None:
    """Make `folder` that of this configuration, unless it holds other work."""
    path = folder / _CHUNKS / "config.json"
    if not path.exists():
        for name in FILES:
            if (folder / name).exists():
                raise FolderTaken(folder, f"a {name} from elsewhere")
        if not _storage.is_vacant(path.parent):
            raise FolderTaken(folder, "chunks without their config.json")
        path.parent.mkdir(parents=True, exist_ok=True)
        _storage.write_json(path, {"format_version": FORMAT_VERSION, "config": config})
    marker = _storage.read_json(path, FORMAT_VERSION)
    stored = marker.get("config")
    if marker["format_version"] < FORMAT_VERSION or not isinstance(stored, dict):
        raise FolderTaken(folder, "work of an earlier release, which gave other numbers")
    for name in config | stored:
        if json.dumps(stored.get(name)) != json.dumps(config.get(name)):
            change = f"{name} {stored.get(name)}, not {config.get(name)}"
            raise FolderTaken(folder, f"results of another configuration ({change})")


class Journal(NamedTuple):
    """One file for each outcome. `number` tells apart the studies of a sweep."""

    folder: Path
    number: int

    def _paths(self, key: tuple[Any, ...]) -> Iterator[Path]:
        """Where a chunk's outcomes are saved, from the first on."""
        stem = f"{self.number}_{'_'.join(map(str, key))}"
        yield self.folder / _CHUNKS / f"{stem}.npz"
        yield from (self.folder / _CHUNKS / f"{stem}+{k}.npz" for k in itertools.count(1))

    def is_empty(self) -> bool:
        return not any(self.folder.glob(f"{_CHUNKS}/{self.number}_*.npz"))

    def read(self, chunk: Chunk) -> dict[str, Entry]:
        """The newest saved entry of each of the chunk's schedulers."""
        entries: dict[str, Entry] = {}
        for path in itertools.takewhile(Path.exists, self._paths(chunk.key)):
            entries |= self._read_file(path, chunk.digest)
        return {name: entry for name, entry in entries.items() if name in chunk.names}

    def _read_file(self, path: Path, wanted_digest: str) -> dict[str, Entry]:
        entries = {}
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                index = json.loads(stored["index"].item())
                for k, (name, saved) in enumerate(index["entries"].items()):
                    values = {field: stored[f"{k}.{field}"] for field in saved["fields"]}
                    entries[name] = Entry(values, saved["seconds"], None, saved["fingerprint"])
            digest = index["digest"]
        except Exception:  # it is only saved work: whatever is wrong with it, do it again
            return {}
        if digest != wanted_digest:
            raise FolderTaken(
                self.folder, "results on other channels of the same name, or with other arrivals"
            )
        return entries

    def save(self, outcome: Outcome, fingerprints: dict[str, str | None]) -> None:
        arrays: dict[str, Any] = {"format_version": FORMAT_VERSION}
        listed: dict[str, Any] = {}
        for name, (values, seconds, error, _) in outcome.entries.items():
            if not error:
                arrays |= {f"{len(listed)}.{field}": value for field, value in values.items()}
                listed[name] = {"fields": [*values], "seconds": seconds}
                listed[name]["fingerprint"] = fingerprints[name]
        index = json.dumps({"digest": outcome.digest, "entries": listed})
        path = next(path for path in self._paths(outcome.key) if not path.exists())
        with _storage.atomic(path) as scratch, scratch.open("wb") as file:
            np.savez(file, index=index, **arrays)
