"""Each scheduler's label and look. A family has its own marker, so no figure depends on colour."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from lofi_gym.report.record import Record, presentation

_OTHER_COLOURS = ("#e7298a", "#1b9e77", "#6a3d9a", "#b15928", "#17becf")
_OTHER_MARKERS = ("d", "1", "2", "3", "4", "H", "|")
_DASHES = ("-", ":", "-.", (0, (3, 1, 1, 1, 1, 1)), "--")
_LESSER_FILLS = ("none", "left", "bottom", "right", "top")
_GENIE, _BEST_KNOWN = "genie-aided", "best known"
_REFERENCES_KNOW = {
    _GENIE: "the true channel and interference, and so is a reference, not a proven bound",
    _BEST_KNOWN: "the schedule that gaps are measured from",
}


class Kind(NamedTuple):
    """`lofi:4@ber` is the family `lofi`, with the number 4 and the other objective `ber`."""

    family: str
    number: int | None
    objective: str | None
    is_renamed: bool
    learned: str | None
    is_yours: bool
    """Whether it is a run folder or a user's code."""
    reference: str | None = None
    """For a row that uses what no real scheduler knows, its mark."""


def kinds(record: Record) -> dict[str, Kind]:
    found, problem = {}, presentation(record)
    for entry in record.summary:
        name = entry["scheduler"]
        spec = entry.get("kind", name)
        family, number = re.fullmatch(r"(.*?)(?::(\d+))?(?:@[^@]*)?", spec, re.S).groups()  # type: ignore[union-attr]
        if family not in (*problem.FAMILIES, "none") and spec != name:  # as for a run folder
            family, number = name, None
        learned, other = entry.get("learned"), problem.other_objective(record, entry)
        is_yours = family not in (*problem.FAMILIES, "none")
        is_yours = name in record.about["yours"] if "yours" in record.about else is_yours
        if "learned" not in entry:
            format_version = 2 if "problem" in record.about else 1
            family, learned = problem.FORMER_AGENTS.get((format_version, family), (family, None))
        count = int(number) if number else None
        reference = _BEST_KNOWN if family == "oracle" and not is_yours else None
        if entry.get("knows") == "truth":
            reference = _GENIE
        found[name] = Kind(family, count, other, spec != name, learned, is_yours, reference)
    return found


def qualifiers(label: str, kind: Kind) -> list[str]:
    """How an agent learned, unless its label says so, and the mark of a reference."""
    found = [kind.learned] if kind.learned and kind.learned.lower() not in label.lower() else []
    return [*found, kind.reference] if kind.reference else found


def about_references(record: Record, shown: Collection[str]) -> str:
    """For a caption: which of the schedulers `shown` use what no real scheduler knows."""
    return " ".join(
        f"{name} uses what no real scheduler knows: {_REFERENCES_KNOW[kind.reference]}."
        for name, kind in kinds(record).items()
        if kind.reference and name in shown
    )


def descriptions(record: Record) -> dict[str, str]:
    """What each scheduler is, in a few words."""
    problem, found = presentation(record), {}
    for name, kind in kinds(record).items():
        if kind.reference:
            found[name] = kind.reference
        elif kind.learned:
            found[name] = kind.learned if "," in kind.learned else f"network, {kind.learned}"
        elif kind.is_yours:
            found[name] = "your own"
        else:
            family = problem.FAMILIES.get(kind.family)
            found[name] = problem.DESCRIPTIONS.get(kind.family) or family.about
    return found


def labels(record: Record, whole_family: bool = False) -> dict[str, str]:
    """Each scheduler's name in a paper's legends and tables, such as "LoFi++ (K=4)"."""
    families, found = presentation(record).FAMILIES, {}
    for name, kind in kinds(record).items():
        family, details = None if kind.is_yours else families.get(kind.family), []
        if kind.is_renamed or family is None:
            label = name if kind.is_renamed else kind.family if whole_family else name.split("@")[0]
            label = "No scheduling" if label == "none" else label
        else:
            label = family.label
            if kind.number and not whole_family:
                details.append(f"{'K' if 'K' in family.usage else 'N'}={kind.number}")
        details += qualifiers(label, kind)
        if kind.objective:
            details.append(f"for {kind.objective}")
        found[name] = f"{label} ({', '.join(details)})" if details else label
    return found


def looks(record: Record) -> dict[str, dict[str, Any]]:
    """Keywords of `plot` for each name. Within a family, dashes and the marker's fill vary."""
    known, kind_of = presentation(record).LOOKS, kinds(record)
    families = dict.fromkeys(kind.family for kind in kind_of.values())
    others = [family for family in families if family not in known]
    found = {}
    for name, kind in kind_of.items():
        if kind.family in others:
            k = others.index(kind.family)
            colour, marker = _OTHER_COLOURS[k % 5], _OTHER_MARKERS[k % 7]
        else:
            colour, marker = known[kind.family]
        number = variant(kind_of, name)
        found[name] = {
            "color": colour,
            "marker": marker,
            "linestyle": _DASHES[number % 5],
            "fillstyle": _LESSER_FILLS[(number - 1) % 5] if number else "full",
            "markersize": 9 if marker == "*" else 6,
            "linewidth": 1.3,
        }
    return found


def variant(kind_of: dict[str, Kind], name: str) -> int:
    """Its number within its family. The usual member has 0, and so is drawn solid."""
    siblings = [other for other in kind_of if kind_of[other].family == kind_of[name].family]
    return sorted(siblings, key=lambda other: _rank(kind_of[other])).index(name)


def _rank(kind: Kind) -> tuple[bool, bool, float]:
    return bool(kind.objective), kind.number not in (None, 4, 8), -(kind.number or float("inf"))
