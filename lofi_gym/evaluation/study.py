"""What a problem supplies for a comparison, and the part that all problems share."""

import copy
import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lofi_gym import _checks, _notes, _plugins, _storage
from lofi_gym._checks import option
from lofi_gym._words import counted
from lofi_gym.channels.sources import Source
from lofi_gym.evaluation import statistics
from lofi_gym.evaluation.chunks import Entry, Job
from lofi_gym.evaluation.lineup import Lineup
from lofi_gym.evaluation.results import Results
from lofi_gym.report import conclusion
from lofi_gym.report.record import TABLE_SNR_DB

TIME_UNIT = "random"
"""Relative times are in units of this scheduler's."""
MAX_DECISIONS = 10**7


@dataclass(frozen=True)
class Comparison:
    """The settings of a comparison that every problem has. All of them change the results."""

    schedulers: Any = option(
        None,
        "names (see --list), run folders, sb3:model.zip or module:factory. NAME@OBJECTIVE gives "
        "one another objective, and 'LABEL=runs/ppo-*' makes one row of several training seeds",
    )
    baseline: str | None = option(
        None, "the scheduler that paired differences refer to (default: lofi++:4, or the preset's)"
    )
    realizations: int | None = option(
        None,
        "channels, or drops in the cell and the network (default: all of a stack, else 300, or "
        "100 for large problems; of drops, the preset's)",
    )
    policy: Any = option(None, "your own network as module:factory, for runs trained with it")
    schedules: bool = option(False, "keep the chosen schedules in the results")
    seed: int = option(0, "seed of channels, noise, traffic and schedulers")

    def __post_init__(self) -> None:
        _checks.store(
            self, seed=_checks.seed(self.seed), schedules=_checks.flag("schedules", self.schedules)
        )
        if self.realizations is not None:
            _checks.counts(self, realizations=_checks.MAX_REALIZATIONS)
        if not isinstance(self.baseline, str | None):
            raise ValueError(f"baseline is a scheduler's name, got {self.baseline!r}")
        if not isinstance(self.schedulers, Mapping | None):
            _checks.store(self, schedulers=_checks.several(self.schedulers))
        if self.schedulers is not None and not self.schedulers:
            raise ValueError("schedulers is empty; name at least one")


class Findings(NamedTuple):
    """One scheduler's part of the results."""

    rows: list[dict[str, Any]]
    summary: dict[str, Any]
    per_channel: dict[str, np.ndarray]


class Study(ABC):
    """One comparison. Whatever can be refused is refused on construction, before any work.

    A subclass sets `job`, and fills `groups` with the group of each realization.
    """

    problem: ClassVar[str]
    settings_kind: ClassVar[Any]
    has_snr_grid: ClassVar[bool] = False
    """Whether one study takes several SNRs. If not, they make a sweep."""
    job: Job
    groups: np.ndarray

    def __init__(
        self, settings: Any, source: Source, notes: list[str], default_baseline: str
    ) -> None:
        self.settings, self.source, self.notes = settings, source, notes
        self.lineup = Lineup(settings.schedulers, self.problem, settings)
        self.baseline = self.lineup.yardstick(
            settings.baseline, settings.baseline == default_baseline
        )
        for name in self._yardsticks():
            self.lineup.yardstick(name, reserved=True)
        self.errors: dict[str, str] = {}
        self._failures: list[tuple[tuple[Any, ...], str, str]] = []
        self._digests: dict[Any, str] = {}

    def _yardsticks(self) -> tuple[str, ...]:
        """The schedulers besides the baseline that figures refer to, and that are always played."""
        return (TIME_UNIT,)

    def note(self, *notes: str) -> None:
        new = [note for note in dict.fromkeys(notes) if note not in self.notes]
        self.notes += new
        _notes.warn(*new)

    def note_the_setting(self) -> None:
        """Call it once the policies are prepared."""
        self.note(*self.lineup.notes(self.source, self.settings.channels))
        self.note(*self.source.caveats(self.settings.grid))

    def check_sweep(self, name: str) -> None:  # noqa: B027
        """Refuse a sweep of the setting `name`, if it has no effect on this comparison."""

    @property
    def config(self) -> dict[str, Any]:
        """Keywords of `evaluate` that repeat this comparison, as JSON holds them."""
        return _plugins.plain(_checks.fields_of(self.settings_kind, self.settings))

    @property
    def names(self) -> tuple[str, ...]:
        """What a chunk of the first round plays."""
        return tuple(self.lineup.policies)

    @abstractmethod
    def __len__(self) -> int:
        """The chunks of the first round."""

    @abstractmethod
    def rounds(self) -> Iterator[Any]:
        """Yield, for each round, its number of chunks and a function that gives them.

        A round may depend on the outcome of those before it.
        """

    @abstractmethod
    def record(self, key: tuple[Any, ...], entries: dict[str, Entry]) -> None:
        """Take in the entries of a chunk that have no error. Chunks come in any order."""

    @abstractmethod
    def describe(self, names: list[str], bootstrap: statistics.Bootstrap) -> Findings:
        """The findings for the mean of the policies `names`."""

    @abstractmethod
    def conclude(
        self, findings: dict[str, Findings], bootstrap: statistics.Bootstrap
    ) -> dict[str, Any]:
        """Add the notes that the findings call for, and return the problem's part of `about`."""

    def add(self, key: tuple[Any, ...], entries: dict[str, Entry]) -> None:
        self._failures += [(key, name, e.error) for name, e in entries.items() if e.error]
        # Part of a curve would be a biased one, so a scheduler that failed anywhere is left out.
        for _, name, error in sorted(self._failures, reverse=True):
            label = self.lineup.label_of(name)
            if label not in self.lineup.listed or label in (self.baseline, *self._yardsticks()):
                raise ValueError(f"{label} failed, so nothing can be compared: {error}")
            self.errors[label] = error
        self.record(key, {name: entry for name, entry in entries.items() if not entry.error})

    def first_look(self, key: tuple[Any, ...], entry: Entry) -> tuple[str, str] | None:
        """A title and the figure of one entry, if it is worth showing while the others run."""
        return None

    def remember(self, block: Any, digest: str) -> str:
        return self._digests.setdefault(block, digest)

    def finish(self, errors: dict[str, str], command: str | None) -> Results:
        """The results of the listed rows that have no error."""
        bootstrap = statistics.Bootstrap(self.groups)
        kept = [label for label in self.lineup.listed if label not in errors]
        findings = {label: self._findings(label, bootstrap) for label in kept}
        self._note_groups(bootstrap.independent)
        digest = hashlib.sha256("".join(self._digests[k] for k in sorted(self._digests)).encode())
        about = {
            "command": command,
            "problem": self.problem,
            "baseline": self.baseline,
            "groups": bootstrap.independent,
            "rules": {label: self.lineup.rules_of(label) for label in kept},
            "yours": [label for label in kept if self.lineup.is_yours(label)],
            "channel_parameters": dict(self.source.parameters),
            **self.conclude(findings, bootstrap),
            "channels_digest": digest.hexdigest(),
            "versions": _storage.versions("torch"),
        }
        rows = [row for found in findings.values() for row in found.rows]
        summary = [found.summary for found in findings.values()]
        arrays = [found.per_channel for found in findings.values()]
        stacked = {field: np.array([a[field] for a in arrays]) for field in next(iter(arrays), ())}
        results = Results(self.config, rows, summary, errors, about, stacked, self.notes)
        about["paired"] = conclusion.paired(results, partial(self._against, bootstrap))
        return results

    def _against(self, bootstrap: statistics.Bootstrap, label: str, rival: str) -> dict[str, Any]:
        """The figures of one row at the table's SNR, with `rival` as the baseline."""
        study = copy.copy(self)
        study.baseline = rival
        rows, summary, _ = study._findings(label, bootstrap)
        return min(rows, key=lambda row: abs(row["snr_db"] - TABLE_SNR_DB)) | summary

    def _findings(self, label: str, bootstrap: statistics.Bootstrap) -> Findings:
        names, policy = self.lineup.members[label], self.lineup.first(label)
        rows, summary, per_channel = self.describe(names, bootstrap)
        if len(names) > 1:
            seeds = [self.describe([name], bootstrap) for name in names]
            rows = [
                bootstrap.over_seeds(row, [s.rows[k] for s in seeds]) for k, row in enumerate(rows)
            ]
            summary = bootstrap.over_seeds(summary, [seed.summary for seed in seeds])
        uncounted = {"uncounted": policy and policy.uncounted}
        if any(member and member.runs_user_code for member in map(self.lineup.policies.get, names)):
            uncounted["uncounted"] = uncounted["uncounted"] or "any search of its own"
        origin = {"kind": policy.name if policy else "none", "seeds": len(names)}
        learned = dict.fromkeys(getattr(self.lineup.policies[n], "learned", None) for n in names)
        origin["learned"] = " or ".join(filter(None, learned)) or None
        knows = [getattr(self.lineup.policies[n], "knows", "estimates") for n in names]
        origin["knows"] = "truth" if "truth" in knows else knows[0]
        rows = [{"scheduler": label, **row, **uncounted} for row in rows]
        return Findings(rows, {"scheduler": label, **summary, **uncounted, **origin}, per_channel)

    def _note_groups(self, independent: int) -> None:
        count = len(self.groups)
        groups = counted(independent, "independent group")
        held = f"The {count} realizations are alike, and form only {groups}"
        if count == 1:
            held = "There is only 1 realization"
        elif independent == count:
            held = f"There are only {count} realizations"
        if independent == 1:
            self.note(f"{held}, too few for any interval.")
        elif independent < statistics.FEW_GROUPS:
            self.note(f"{held}. With so few channels the intervals are rough.")
        elif independent < count:
            self.note(f"{held}. Intervals resample whole groups.")


def mean_over(arrays: list[np.ndarray]) -> np.ndarray:
    """The mean over a row's training seeds."""
    return arrays[0] if len(arrays) == 1 else np.mean(arrays, axis=0)
