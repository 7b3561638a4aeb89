"""What an entry holds apart from its scores. A file may come from anyone, so all is checked."""

from typing import Any

from lofi_gym import _checks
from lofi_gym.suite.tasks import SPLITS

LONGEST_NAME, LONGEST_DESCRIPTION, LONGEST_TEXT = 60, 300, 2000
MOST_SEEDS = 100
CENTRAL, TRUTH = "all estimates", "truth"
_KNOWLEDGE = ("estimates", "sector", CENTRAL, TRUTH)
RULE, OWN_CODE, OWN_MODEL, AGENT = "rule", "own code", "own model", "agent, "
"""The kinds of scheduler. How it learned follows the last."""
_MOST_ITEMS, _LARGEST = 1000, 10**15
UNPLAYED: dict[str, Any] = {
    **dict.fromkeys(("kind", "knows", "rules", "uncounted", "training_steps"), None),
    **dict.fromkeys(("seconds", "evaluations", "most_evaluations"), None),
    "is_oracle": False,
}
"""What the row of a task without a score has in place of these fields."""


def printable(anything: object, longest: int = LONGEST_TEXT) -> str:
    """One line that `text` accepts, from a message or a name that may hold anything."""
    line = "".join(c if c.isprintable() else " " for c in str(anything)).strip()
    return line if len(line) <= longest else f"{line[: longest - 3]}..."


def text(name: str, value: Any, longest: int = LONGEST_TEXT) -> str:
    if not isinstance(value, str) or not value.isprintable() or len(value) > longest:
        raise ValueError(
            f"{name} must be printable text on one line, of at most {longest} characters; got "
            f"{printable(ascii(value), 80)}"
        )
    return value


def items(name: str, value: Any, kind: type, most: int = _MOST_ITEMS) -> list[Any]:
    if not isinstance(value, list) or not all(isinstance(item, kind) for item in value):
        raise ValueError(f"{name} must be a list of {'texts' if kind is str else 'objects'}")
    if len(value) > most:
        raise ValueError(f"{name} has more than the limit of {most:,} items")
    return value


def checked_about(about: dict[str, Any]) -> dict[str, Any]:
    name, versions = text("name", about["name"], LONGEST_NAME).strip(), about["versions"]
    if not name:
        raise ValueError("name is empty; say what the entry is called")
    if not isinstance(versions, dict) or "lofi-gym" not in versions:
        raise ValueError("versions must give that of lofi-gym")
    return {
        "suite_version": _checks.integer("suite_version", about["suite_version"], 1, 10**6),
        "split": _checks.known("split", about["split"], SPLITS),
        "name": name,
        "description": text("description", about["description"], LONGEST_DESCRIPTION),
        "command": text("command", about["command"]),
        "versions": {text("a package", k): text("a version", v) for k, v in versions.items()},
    }


def checked_row(row: dict[str, Any]) -> dict[str, Any]:
    """The drops of its `runs` are checked when they are scored."""
    checked: dict[str, Any] = {
        "scheduler": text("scheduler", row["scheduler"], LONGEST_NAME),
        "error": _or_null(text, row, "error"),
    }
    if checked["error"] is not None:
        return checked | UNPLAYED | {"trained_on": [], "notes": [], "runs": []}
    if not items("runs", row["runs"], dict, MOST_SEEDS):
        raise ValueError("it has neither runs nor an error")
    costs = ("seconds", "evaluations", "most_evaluations")
    lists = ("trained_on", "notes")
    return checked | {
        "kind": _kind(row["kind"]),
        "knows": _checks.known("value of knows", row["knows"], _KNOWLEDGE),
        "rules": text("rules", row["rules"]),
        "uncounted": _or_null(text, row, "uncounted"),
        "training_steps": _or_null(_checks.integer, row, "training_steps", 0, _LARGEST),
        **{name: _checks.number(name, row[name], 0, _LARGEST) for name in costs},
        "is_oracle": _checks.flag("is_oracle", row["is_oracle"]),
        **{name: [text(name, line) for line in items(name, row[name], str)] for name in lists},
        "runs": [{k: run[k] for k in ("drops", "weights") if k in run} for run in row["runs"]],
    }


def _kind(value: Any) -> str:
    """Pages pick the best rule and the best agent by it, and would pass over another spelling."""
    kind = text("kind", value, LONGEST_NAME)
    if kind not in (RULE, OWN_CODE, OWN_MODEL) and not kind.startswith(AGENT):
        raise ValueError(
            f"kind must be {RULE!r}, {OWN_CODE!r}, {OWN_MODEL!r} or '{AGENT}METHOD'; got {kind!r}"
        )
    return kind


def _or_null(check: Any, row: dict[str, Any], name: str, *limits: int) -> Any:
    return None if row[name] is None else check(name, row[name], *limits)


def check_fair(row: dict[str, Any], budget: int | None) -> None:
    """Refuse what only our oracle may do."""
    if row["is_oracle"]:
        return
    if row["knows"] == TRUTH:
        raise ValueError("it uses the true channel (genie), which no real scheduler knows")
    spent = max(row["most_evaluations"], row["evaluations"])
    if budget is not None and spent > budget:
        raise ValueError(
            f"it makes up to {spent:g} evaluations for a decision, and the budget is {budget}"
        )
