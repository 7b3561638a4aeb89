"""Each scheduler's label and look. A family has its own marker, so no figure depends on colour."""

import re
from typing import Any, NamedTuple

from lofi_gym.report.record import Record, presentation

_OTHER_COLOURS = ("#e7298a", "#1b9e77", "#6a3d9a", "#b15928", "#17becf")
_OTHER_MARKERS = ("d", "1", "2", "3", "4", "H", "|")
_DASHES = ("-", ":", "-.", (0, (3, 1, 1, 1, 1, 1)), "--")
_LESSER_FILLS = ("none", "left", "bottom", "right", "top")


class Kind(NamedTuple):
    """`lofi:4@ber` is the family `lofi`, with the number 4 and the other objective `ber`."""

    family: str
    number: int | None
    objective: str | None
    is_renamed: bool


def kinds(record: Record) -> dict[str, Kind]:
    found, problem = {}, presentation(record)
    for entry in record.summary:
        name = entry["scheduler"]
        spec = entry.get("kind", name)
        family, number = re.fullmatch(r"(.*?)(?::(\d+))?(?:@[^@]*)?", spec, re.S).groups()  # type: ignore[union-attr]
        if family not in problem.LOOKS and spec != name:  # run folders and functions have no family
            family, number = name, None
        other = problem.other_objective(record, entry)
        found[name] = Kind(family, int(number) if number else None, other, spec != name)
    return found


def labels(record: Record, whole_family: bool = False) -> dict[str, str]:
    """Each scheduler's name in a legend, such as "LoFi++ (K=4)"."""
    families, found = presentation(record).FAMILIES, {}
    for name, kind in kinds(record).items():
        family, details = families.get(kind.family), []
        if kind.is_renamed or family is None:
            label = name if kind.is_renamed else kind.family if whole_family else name.split("@")[0]
            label = "No scheduling" if label == "none" else label
        else:
            label = family.label
            if kind.number and not whole_family:
                details.append(f"{'K' if 'K' in family.usage else 'N'}={kind.number}")
        details += [f"for {kind.objective}"] * bool(kind.objective)
        found[name] = f"{label} ({', '.join(details)})" if details else label
    return found


def looks(record: Record) -> dict[str, dict[str, Any]]:
    """Keywords of `plot` for each name. Within a family, dashes and the marker's fill vary."""
    known, kind_of = presentation(record).LOOKS, kinds(record)
    others = list(
        dict.fromkeys(kind.family for kind in kind_of.values() if kind.family not in known)
    )
    found = {}
    for name, kind in kind_of.items():
        if kind.family in others:
            k = others.index(kind.family)
            colour, marker = _OTHER_COLOURS[k % 5], _OTHER_MARKERS[k % 7]
        else:
            colour, marker = known[kind.family]
        siblings = [other for other in kind_of if kind_of[other].family == kind.family]
        siblings.sort(key=lambda other: _rank(kind_of[other]))
        variant = siblings.index(name)
        found[name] = {
            "color": colour,
            "marker": marker,
            "linestyle": _DASHES[variant % 5],
            "fillstyle": _LESSER_FILLS[(variant - 1) % 5] if variant else "full",
            "markersize": 9 if marker == "*" else 6,
            "linewidth": 1.3,
        }
    return found


def _rank(kind: Kind) -> tuple[bool, bool, float]:
    """The usual member of a family comes first, and so is drawn solid."""
    return bool(kind.objective), kind.number not in (None, 4, 8), -(kind.number or float("inf"))
