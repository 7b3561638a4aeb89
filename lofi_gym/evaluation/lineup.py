"""Who is compared: from the list that the user gave to named policies."""

import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lofi_gym import _plugins
from lofi_gym.channels.files.variables import natural_order
from lofi_gym.channels.sources import Source
from lofi_gym.channels.stored import identity
from lofi_gym.policies.base import Policy
from lofi_gym.policies.registry import NO_SCHEDULING, label_of, resolve

REFERENCE = "the reference of the gaps"
"""The name of the search for the optimum, which is played like a scheduler."""


class Lineup:
    """The rows of a comparison. A row has one policy, or one for each training seed.

    Attributes:
        listed: The rows that are reported. The yardsticks are played in any case.
        members: The names of each row's policies.
        policies: The policy of each name. That of `none` is None.
    """

    def __init__(self, entries: Any, problem: str, settings: Any) -> None:
        self._problem, self._settings = problem, settings
        self.members: dict[str, list[str]] = {}
        self.policies: dict[str, Any] = {}
        for label, schedulers in _labelled(entries):
            self._add(label, schedulers)
        self.listed = list(self.members)

    def _resolve(self, scheduler: Any) -> Any:
        if isinstance(scheduler, str) and scheduler.lower() == NO_SCHEDULING:
            return None
        return resolve(scheduler, self._problem, self._settings)

    def _add(self, label: str | None, schedulers: Sequence[Any]) -> str:
        policies = [self._resolve(scheduler) for scheduler in schedulers]
        if label is None:
            label = label_of(policies[0]) if policies[0] else NO_SCHEDULING
        if not isinstance(label, str) or not label.strip() or not label.isprintable():
            raise ValueError(
                f"a scheduler's name must be printable text on one line, got {label!r}"
            )
        if not policies:
            raise ValueError(f"{label} has an empty list of schedulers")
        if label in self.members and not isinstance(schedulers[0], str):
            label += f" #{sum(other.split(' #')[0] == label for other in self.members) + 1}"
        seeds = [f"{label} (seed {k + 1})" for k in range(len(policies))]
        names = seeds if len(seeds) > 1 else [label]
        if {label, *names} & {*self.members, *self.policies, REFERENCE}:
            raise ValueError(f"scheduler {label!r} is listed twice")
        self.members[label] = names
        self.policies |= dict(zip(names, policies, strict=True))
        return label

    def label_of(self, name: str) -> str:
        return next((label for label, names in self.members.items() if name in names), name)

    def is_yours(self, label: str) -> bool:
        """Whether the row has a run folder or a user's code, and not only schedulers of ours."""
        policies = filter(None, map(self.policies.get, self.members[label]))
        return any(
            policy.training or policy.runs_user_code or _is_foreign(policy) for policy in policies
        )

    def rules_of(self, label: str) -> dict[str, Any]:
        """The keywords of the environment that the row's first policy played with."""
        policy = self.first(label)
        return _plugins.plain(policy.rules) if policy else {}

    def first(self, label: str) -> Any:
        return self.policies[self.members[label][0]]

    def yardstick(self, name: str, reserved: bool) -> str:
        """The row that `name` means, added if need be. A `reserved` name must mean our own."""
        if name not in self.members:
            policy = self._resolve(name)
            name = policy.name if policy else NO_SCHEDULING
        if name not in self.members:
            return self._add(name, [name])
        if len(self.members[name]) > 1:
            raise ValueError(f"the baseline must be one scheduler, and {name} has several seeds")
        listed, stock = self.first(name), self._resolve(name) if reserved else None
        if stock and not (listed and listed.stands_for(stock)):
            raise ValueError(f"the name {name!r} is kept for that yardstick; choose another")
        return name

    def notes(self, source: Source, channels: Any) -> list[str]:
        """What was assumed about each row, and whether it was trained on these channels."""
        notes = []
        for label in self.listed:
            policies = [self.policies[name] for name in self.members[label] if self.policies[name]]
            notes += [f"{label}: {note}" for policy in policies for note in policy.notes]
            notes += _seed_notes(label, policies)
            trainings = [training for policy in policies for training in policy.trained_on]
            if any(_overlaps(training, source, channels) for training in trainings):
                notes.append(
                    f"{label} was trained on channels that are in {source.name}, so its results "
                    "here may flatter it."
                )
        return notes


def _is_foreign(policy: Policy) -> bool:
    return not type(policy).__module__.startswith("lofi_gym.")


def _seed_notes(label: str, policies: list[Policy]) -> Iterator[str]:
    """A row's policies should differ in their seed, and in nothing else."""
    traits = [_traits(policy) for policy in policies]
    seeds = [member.pop("seed") for member in traits if "seed" in member]
    if len(set(seeds)) < len(seeds):
        yield f"Runs of {label} share a training seed, so its intervals are too narrow."
    # A setting that only some have, such as those of a run folder, is a difference in kind.
    shared = [key for key in next(iter(traits), ()) if all(key in member for member in traits)]
    values = {key: dict.fromkeys(str(member[key]) for member in traits) for key in shared}
    differences = [f"{key} ({', '.join(found)})" for key, found in values.items() if len(found) > 1]
    if differences:
        yield (
            f"{label} is averaged as training seeds, but its members also differ in "
            f"{', '.join(differences)}."
        )


def _traits(policy: Policy) -> dict[str, Any]:
    kind = "a run folder" if policy.training else "your own" if policy.runs_user_code else None
    traits = {"kind": kind or policy.name, "learning": policy.learned}
    return traits | {"objective": policy.objective} | policy.rules | (policy.training or {})


def _overlaps(training: dict[str, Any], source: Source, channels: Any) -> bool:
    if "marks" in training:
        return identity.holds_any(source, training["marks"])
    # Run folders of format 1 know their channels by name only.
    if source.stored() is None or not isinstance(channels, str | os.PathLike):
        return False
    return os.path.basename(training["name"]) == os.path.basename(channels)


def _labelled(entries: Any) -> Iterator[tuple[str | None, Sequence[Any]]]:
    """Each row's label, if it has one, and its schedulers. `LABEL=...` and globs are expanded."""
    for label, value in (
        entries.items() if isinstance(entries, Mapping) else ((None, s) for s in entries)
    ):
        if label is None and isinstance(value, str) and "=" in value and not os.path.exists(value):
            label, value = value.split("=", 1)
        several = isinstance(value, list | tuple)
        expanded = [
            match for scheduler in (value if several else [value]) for match in _matches(scheduler)
        ]
        if label is None and not several:
            yield from ((None, [match]) for match in expanded)
        else:
            yield label, expanded


def _matches(scheduler: Any) -> list[Any]:
    if not isinstance(scheduler, str) or not glob.has_magic(scheduler) or os.path.exists(scheduler):
        return [scheduler]
    pattern, colon, number = scheduler.rpartition(":")
    if not number.isdigit():
        pattern, colon, number = scheduler, "", ""
    found = [pattern] if os.path.exists(pattern) else glob.glob(os.path.expanduser(pattern))
    folders = sorted(filter(os.path.isdir, found), key=natural_order)
    if not folders and "*" in pattern:
        raise ValueError(f"no run folder matches {pattern}")
    # Brackets that match nothing may be part of a name, as in `sb3:model[1].zip`.
    return [folder + colon + number for folder in folders] or [scheduler]
