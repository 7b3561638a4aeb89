"""Each scheduler's look. A family has its own marker, so that no figure depends on colour."""

from typing import Any

_FAMILIES = {
    "none": ("#999999", "x"),
    "random": ("#666666", "+"),
    "sus": ("#8c6d31", "<"),
    "css": ("#b8a000", ">"),
    "greedy": ("#56b4e9", "v"),
    "lofi": ("#009e73", "s"),
    "lofi++": ("#0072b2", "o"),
    "guided": ("#e69f00", "^"),
    "ppo": ("#d55e00", "D"),
    "ppo-ber": ("#a50f15", "P"),
    "anneal": ("#cc79a7", "h"),
    "opt": ("#7b3294", "p"),
    "exhaustive": ("#000000", "*"),
    "exact": ("#333333", "X"),
}
_OTHER_COLOURS = ("#e7298a", "#1b9e77", "#6a3d9a", "#b15928", "#17becf")
_OTHER_MARKERS = ("d", "1", "2", "3", "4", "H", "|")
_DASHES = ("-", ":", "-.", (0, (3, 1, 1, 1, 1, 1)), "--")
_FILLS = ("full", "none", "left", "bottom", "right")


def split(name: str) -> tuple[str, int | None]:
    """`lofi:4` as its family and its number."""
    family, _, number = name.rpartition(":")
    return (family, int(number)) if family and number.isdecimal() else (name, None)


def styles(names: list[str]) -> dict[str, dict[str, Any]]:
    """Keywords of `plot` for each name. Within a family, dashes and the marker's fill vary."""
    others = list(
        dict.fromkeys(split(name)[0] for name in names if split(name)[0] not in _FAMILIES)
    )
    looks = {}
    for name in names:
        family, number = split(name)
        if family in others:
            k = others.index(family)
            colour, marker = _OTHER_COLOURS[k % 5], _OTHER_MARKERS[k % 7]
        else:
            colour, marker = _FAMILIES[family]
        if family in ("lofi", "lofi++") and number:
            variant = {4: 0, 1: 1, 2: 2, 3: 3}.get(number, 4)
        else:
            siblings = [other for other in names if split(other)[0] == family]
            siblings.sort(key=lambda other: -(split(other)[1] or float("inf")))
            variant = siblings.index(name) % 5
        looks[name] = {
            "color": colour,
            "marker": marker,
            "linestyle": _DASHES[variant],
            "fillstyle": _FILLS[variant],
            "markersize": 9 if marker == "*" else 6,
            "linewidth": 1.3,
        }
    return looks
