"""Finished chunks on disk, so that a killed comparison goes on where it stopped."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lofi_gym import _storage
from lofi_gym.evaluation.chunks import Entry
from lofi_gym.evaluation.results import FILES

FORMAT_VERSION = 2


class FolderTaken(ValueError):
    """The folder holds work that this comparison must not overwrite or mix with its own."""

    def __init__(self, folder: Path, held: str) -> None:
        super().__init__(f"{folder} holds {held}; nothing was changed: choose another --out")


class Saved(NamedTuple):
    digest: str
    entries: dict[str, Entry]
    fingerprints: dict[str, str | None]


class Journal:
    """`DIR/chunks/`: the configuration, and one file for each finished chunk."""

    def __init__(self, folder: Path, config: dict[str, Any]) -> None:
        self.folder, self._chunks = folder, folder / "chunks"
        marker = self._chunks / "config.json"
        if marker.exists():
            self._compare(_storage.read_json(marker, FORMAT_VERSION), config)
            return
        for name in FILES:
            if (folder / name).exists():
                raise FolderTaken(folder, f"a {name} from elsewhere")
        if not _storage.is_vacant(self._chunks):
            raise FolderTaken(folder, "chunks without their config.json")
        self._chunks.mkdir(parents=True, exist_ok=True)
        _storage.write_json(marker, {"format_version": FORMAT_VERSION, "config": config})

    def _compare(self, marker: dict[str, Any], config: dict[str, Any]) -> None:
        stored = marker.get("config")
        if marker["format_version"] < FORMAT_VERSION or not isinstance(stored, dict):
            raise FolderTaken(self.folder, "work of an earlier release, which gave other numbers")
        for name in config | stored:
            if json.dumps(stored.get(name)) != json.dumps(config.get(name)):
                change = f"{name} {stored.get(name)}, not {config.get(name)}"
                raise FolderTaken(self.folder, f"results of another configuration ({change})")

    def _path(self, key: tuple[Any, ...]) -> Path:
        return self._chunks / f"{'_'.join(map(str, key))}.npz"

    def is_empty(self) -> bool:
        return not any(self._chunks.glob("*.npz"))

    def read(self, key: tuple[Any, ...]) -> Saved | None:
        """None if the chunk is missing or damaged."""
        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as stored:
                index, entries = json.loads(stored["index"].item()), {}
                for k, (name, own) in enumerate(index["entries"].items()):
                    values = {field: stored[f"{k}.{field}"] for field in own["fields"]}
                    entries[name] = Entry(values, float(own["seconds"]))
            fingerprints = {name: own["fingerprint"] for name, own in index["entries"].items()}
            return Saved(index["digest"], entries, fingerprints)
        except Exception:  # it is only saved work: whatever is wrong with it, do it again
            return None

    def save(self, key: tuple[Any, ...], saved: Saved) -> None:
        arrays: dict[str, Any] = {"format_version": FORMAT_VERSION}
        listed = {}
        for k, (name, entry) in enumerate(saved.entries.items()):
            arrays |= {f"{k}.{field}": value for field, value in entry.values.items()}
            own = {"seconds": entry.seconds, "fingerprint": saved.fingerprints[name]}
            listed[name] = {"fields": list(entry.values), **own}
        with _storage.atomic(self._path(key)) as scratch, scratch.open("wb") as file:
            np.savez(file, index=json.dumps({"digest": saved.digest, "entries": listed}), **arrays)
