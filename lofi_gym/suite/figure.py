"""The figure of the performance profiles."""

import hashlib
import itertools
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lofi_gym import _storage
from lofi_gym.suite import comparison, tables
from lofi_gym.suite.entry import Entry

_LOWEST, _HIGHEST = -100, 200
_DASHES = ("-", "--", "-.", ":")
MOST_CURVES = 10


def described(entries: Mapping[str, Entry]) -> str:
    """The file's metadata. The digest tells whether a stored figure shows these entries."""
    shown = [(label, np.round(entry.scores, 2).tolist()) for label, entry in entries.items()]
    tasks = comparison.entered_tasks(list(entries.values()))
    digest = hashlib.sha256(ascii([tasks, shown]).encode()).hexdigest()[:16]
    return f"Performance profiles, {tables.setting_line(next(iter(entries.values())))} ({digest})"


def write(entries: Mapping[str, Entry], path: Path) -> None:
    """A PNG or a PDF, with the first `MOST_CURVES` entries."""
    import matplotlib  # it is slow to import

    from lofi_gym.report import figures

    tasks = comparison.entered_tasks(list(entries.values()))
    shown = dict(itertools.islice(entries.items(), MOST_CURVES))
    scores = np.concatenate([[0, 100], *(entry.scores.ravel() for entry in shown.values())])
    ends = np.clip([scores.min() - 5, scores.max() + 5], _LOWEST, _HIGHEST)
    thresholds = np.unique(np.clip([*scores, *ends], *ends))
    with matplotlib.rc_context(figures._EMBEDDED), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = figures._Figure((7.0, 3.8), layout="constrained")
        axes, lines = figure.subplots(), {}
        for (label, entry), dashes in zip(shown.items(), itertools.cycle(_DASHES)):
            shares = comparison.profile(entry, tasks, thresholds)
            (lines[label],) = axes.step(thresholds, shares, where="post", linestyle=dashes)
        axes.set(xlim=ends, ylim=(-0.02, 1.02), ylabel="Share of tasks and seeds above the score")
        axes.set_xlabel("Score (random is 0, and oracle is 100)")
        split = next(iter(shown.values())).about["split"]
        axes.set_title(f"Performance profile: {len(tasks)} of the {split} tasks")
        axes.grid(alpha=0.3)
        figures._legend(figure, lines, loc="outside right upper", frameon=False)
        kind = path.suffix[1:]
        metadata = {"Description" if kind == "png" else "Subject": described(entries)}
        with _storage.atomic(path) as scratch:
            figure.savefig(scratch, format=kind, dpi=120, metadata=metadata)
