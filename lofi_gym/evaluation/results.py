"""Results, and the files of their folder.

- `report.html`: everything in one page. `figures/` has the figures as PNG and PDF.
- `tables.md`, `parameters.md`, and both as `.tex`: the results, and the simulation parameters.
  LaTeX needs `booktabs`, and shows scripts other than Latin and Greek as code points.
- `results.json`: the attributes of `Results`. An object that was passed appears in `config` by its
  name only.
- `per_channel.npz`: each metric for each realization, as float32. `schedule` is of the first
  training seed. A sweep pads with NaN or -1.
- `results.mat`, `rows.csv`, `summary.csv`: the same for MATLAB and spreadsheets. A name that would
  run as a formula gets a leading `'`.
- `chunks/`: finished work, to resume from. It may be deleted once the run has ended.
"""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _checks, _plugins, _storage
from lofi_gym.evaluation.processes import mapped
from lofi_gym.report import formats, latex, matlab, page, tables, terminal
from lofi_gym.report.record import Record, only, parts

FORMAT_VERSION = 4
STYLES = ("screen", "paper")
_JSON, _PER_CHANNEL, _MAT = "results.json", "per_channel.npz", "results.mat"
_DATA: dict[str, Any] = {
    f"{name}.csv": partial(formats.as_csv, name) for name in ("rows", "summary")
}
_TABLES = {
    "tables.md": formats.markdown,
    "tables.tex": latex.document,
    "parameters.md": formats.parameters_markdown,
    "parameters.tex": latex.parameters_document,
}
FILES = (_JSON, _PER_CHANNEL, _MAT, *_DATA, *_TABLES, "report.html", "figures")
_PARTS: dict[str, type] = dict.fromkeys(("config", "about", "errors"), dict)
_PARTS |= dict.fromkeys(("notes", "summary", "rows"), list)


class Results(Record):
    """What `evaluate` and `load_results` return. Printing it gives one table and a sentence.

    Attributes:
        config: Keywords of `evaluate` that repeat the comparison.
        rows: A dict for each scheduler and SNR. docs/reference/fields.md has the fields.
        summary: A dict for each scheduler.
        notes: What a reader of these results must know.
        errors: The message of each scheduler that failed.
        about: The command, the versions and a digest of the channels.
        per_channel: Each metric as an array: `(schedulers, SNRs, repeats, realizations)` in the
            partition, and `(schedulers, drops)` in the cell and the network. A sweep adds a first
            axis.
    """

    def __repr__(self) -> str:
        return terminal.overview(self)

    def all_tables(self) -> str:
        """Every table with its intervals, as text for a terminal."""
        return terminal.all_tables(self)

    def _repr_html_(self) -> str:
        return page.fragment(self)

    def to_dataframe(self) -> Any:
        """The rows as a pandas DataFrame. An interval `X_ci` is `X_ci_low` and `X_ci_high`."""
        import pandas

        frame = pandas.DataFrame(map(formats.flattened, self.rows))
        frame.attrs["notes"] = tables.notes(self)
        return frame

    def plot(
        self,
        kind: str | None = None,
        schedulers: Sequence[str] | None = None,
        ax: Any = None,
        style: str = "screen",
    ) -> Any:
        """One figure, as a Matplotlib `Figure`.

        Args:
            kind: The name of a file in `figures/`, such as `"ber"`. By default the first.
            schedulers: The ones to show. By default at most eight curves.
            ax: Matplotlib axes of your own to draw on.
            style: `"screen"`, or `"paper"` for one IEEE column with no title or footer.
        """
        from lofi_gym.report import figures  # Matplotlib is slow to import

        style = _checks.known("style", style, STYLES)
        return figures.plot(_chosen(self, schedulers), kind, style, ax)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        schedulers: Sequence[str] | None = None,
        style: str = "screen",
    ) -> None:
        """Write the results, tables, figures and report. Other results are never overwritten.

        `schedulers` chooses who is in the tables and figures. The data files hold them all.
        """
        path, shown = Path(folder), _chosen(self, schedulers)
        style = _checks.known("style", style, STYLES)
        if (path / _JSON).exists():
            stored = load_results(path)
            if (stored.config, stored.rows) != (self.config, self.rows):
                raise ValueError(f"{path} holds other results; choose another folder")
            self._draw(path, shown, style)
            return
        for name in FILES:
            if (path / name).exists():
                raise ValueError(f"{path} already has a {name}; choose another folder")
        write(self, path, style, shown)

    def _draw(self, folder: Path, shown: Record, style: str, jobs: int = 1) -> None:
        from lofi_gym.report import figures

        for renderers, record in (_DATA, self), (_TABLES, shown):
            for name, render in renderers.items():
                _storage.write_text(folder / name, render(record))
        matlab.write(self, folder / _MAT, FORMAT_VERSION)
        pictures = figures.write_all(shown, folder / "figures", style, partial(mapped, jobs))
        _storage.write_text(folder / "report.html", page.html(shown, pictures))


def _chosen(results: Results, schedulers: Sequence[str] | None) -> Results:
    """Schedulers that were asked for by name are all shown, however many."""
    if schedulers is None:
        return results
    return replace(only(results, schedulers), about=results.about | {"chosen": True})


def write(
    results: Results, folder: Path, style: str, shown: Record | None = None, jobs: int = 1
) -> None:
    """Write everything, over whatever is there."""
    folder.mkdir(parents=True, exist_ok=True)
    snr_db = parts(results)[0].config["snr_db"]
    labels = {"schedulers": np.array(results.schedulers, str), "snr_db": snr_db}
    labels["notes"] = np.array(tables.notes(results), str)
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, **labels, **results.per_channel}
    with _storage.atomic(folder / _PER_CHANNEL) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)
    content = {name: getattr(results, name) for name in _PARTS}
    head = {"format_version": FORMAT_VERSION, "per_channel_sha256": _digest(results.per_channel)}
    _storage.write_json(folder / _JSON, head | content)
    results._draw(folder, shown or results, style, jobs)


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
    if content["format_version"] == 1:
        content["notes"] = []
    beside = path.with_name(_PER_CHANNEL)
    try:
        with beside.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            labels = ("format_version", "schedulers", "snr_db", "notes")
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
    for record in parts(results):
        grid = [(name, snr_db) for name in record.schedulers for snr_db in record.config["snr_db"]]
        if [(row["scheduler"], row["snr_db"]) for row in record.rows] != grid:
            raise ValueError("its rows are not one for each scheduler and SNR")
        schedulers, count = len(record.summary), record.config["realizations"]
        shapes = [array.shape for array in record.per_channel.values()]
        if any(shape[0] != schedulers or count not in shape[1:] for shape in shapes):
            raise ValueError(f"its configuration does not fit {_PER_CHANNEL}")
    for render in *_DATA.values(), *_TABLES.values():  # these read every field that any output uses
        render(results)
