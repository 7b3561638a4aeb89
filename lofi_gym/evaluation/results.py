"""Results, and their folder."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _plugins, _storage
from lofi_gym.report import formats, page, tables
from lofi_gym.report.record import Record

FORMAT_VERSION = 1
_JSON, _PER_CHANNEL = "results.json", "per_channel.npz"
_TEXTS = {
    "rows.csv": formats.rows_csv,
    "summary.csv": formats.summary_csv,
    "tables.md": formats.markdown,
    "tables.tex": formats.latex,
}
FILES = (_JSON, _PER_CHANNEL, *_TEXTS, "report.html", "figures")
_PARTS = {"config": dict, "about": dict, "errors": dict, "summary": list, "rows": list}


class Results(Record):
    """What `evaluate` and `load_results` return. Printing it gives the terminal's tables.

    Attributes:
        config: Keywords of `evaluate` that repeat the comparison.
        rows: A dict for each scheduler and SNR. docs/evaluation.md lists the fields.
        summary: A dict for each scheduler, with `snr_at_1pct_db`.
        errors: The message of each scheduler that failed.
        about: The command, the versions and a digest of the channels.
        per_channel: Each metric as an array `(schedulers, SNRs, repeats, realizations)`.
    """

    def __repr__(self) -> str:
        return formats.terminal(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the results, tables, figures and report. Other results are never overwritten."""
        path = Path(folder)
        if (path / _JSON).exists():
            theirs = load_results(path)
            if (theirs.config, theirs.rows) != (self.config, self.rows):
                raise ValueError(f"{path} holds other results; choose another folder")
            self._draw(path)
            return
        for name in FILES:
            if (path / name).exists():
                raise ValueError(f"{path} already has a {name}; choose another folder")
        self._write(path)

    def _write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        labels = {"schedulers": np.array(self.schedulers, str), "snr_db": self.config["snr_db"]}
        arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, **labels, **self.per_channel}
        with _storage.atomic(folder / _PER_CHANNEL) as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays)
        content = {name: getattr(self, name) for name in _PARTS}
        head = {"format_version": FORMAT_VERSION, "per_channel_sha256": _digest(self.per_channel)}
        _storage.write_json(folder / _JSON, head | content)
        self._draw(folder)

    def _draw(self, folder: Path) -> None:
        from lofi_gym.report import figures  # Matplotlib is slow to import

        for name, render in _TEXTS.items():
            _storage.write_text(folder / name, render(self))
        pictures = figures.write_all(self, folder / "figures")
        _storage.write_text(folder / "report.html", page.html(self, pictures))


def _digest(arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(name.encode())
        digest.update(np.ascontiguousarray(arrays[name], "<f4").ravel().data)
    return digest.hexdigest()


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open what `evaluate` or `Results.save` wrote: a folder, or its `results.json`."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / _JSON
    content = _storage.read_json(path, FORMAT_VERSION)
    beside = path.with_name(_PER_CHANNEL)
    try:
        with beside.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            labels = ("format_version", "schedulers", "snr_db")
            per_channel = {name: stored[name] for name in stored.files if name not in labels}
        if _digest(per_channel) != content.get("per_channel_sha256"):
            raise ValueError(f"it does not belong to this {path.name}")
    except Exception as error:  # zipfile and NumPy raise many kinds
        raise ValueError(f"{beside} is missing or damaged: {_plugins.describe(error)}") from None
    try:
        for name, kind in _PARTS.items():
            if not isinstance(content[name], kind):
                raise TypeError(f"{name} is no {kind.__name__}")
        results = Results(**{name: content[name] for name in _PARTS}, per_channel=per_channel)
        _check_whole(results)
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise ValueError(f"{path} is damaged: {_plugins.describe(error)}") from None
    return results


def _check_whole(results: Results) -> None:
    config = results.config
    grid = [(name, snr_db) for name in results.schedulers for snr_db in config["snr_db"]]
    if [(row["scheduler"], row["snr_db"]) for row in results.rows] != grid:
        raise ValueError("its rows are not one for each scheduler and SNR")
    shape = len(results.summary), len(config["snr_db"]), config["repeats"], config["realizations"]
    if results.per_channel["min_sinr_db"].shape != shape:
        raise ValueError(f"its configuration does not fit {_PER_CHANNEL}")
    for snr_db in config["snr_db"]:  # reads every field that any output uses
        tables.build(results, snr_db)
    for render in _TEXTS.values():
        render(results)
    page.html(results, [])
