"""Write the scores and spaces of the README and of docs/tasks/: python tools/task_pages.py

The scores come from the entries in leaderboard/, and the spaces from the environments.
"""

from pathlib import Path
from typing import Any

import gymnasium
from animations import SCENES
from blocks import filled, table

from lofi_gym.suite.fields import OWN_MODEL
from lofi_gym.suite.formats import as_markdown_text
from lofi_gym.suite.leaderboard import load_leaderboard
from lofi_gym.suite.reference import load_references
from lofi_gym.suite.tables import interval, mark, rounded
from lofi_gym.suite.tasks import HEADLINES, TASKS

ROOT = Path(__file__).parent.parent
Row = dict[str, Any]
_KINDS = ("rule", "agent")
_NONE = "No entry"
_MARKS = {"": "", " c": ", central", "+": ", budget unchecked"}


def best(rows: list[Row], task: str, kind: str) -> Row | None:
    """An entrant's own model is an agent. Of other code of an entrant, the kind is not known."""
    beginnings = ("agent", "own model") if kind == "agent" else (kind,)
    scored = [row for row in rows if row["task"] == task and row["score"] is not None]
    of_kind = [row for row in scored if row["kind"].startswith(beginnings)]
    return max(of_kind, key=lambda row: row["score"], default=None)


def _name(row: Row) -> str:
    """An entrant's own model goes by its entry, because its class is often just `PPO`."""
    name = row["entry"] if row["kind"] == OWN_MODEL else row["scheduler"]
    return as_markdown_text(name) + _MARKS[mark(row)]


def overview(rows: list[Row]) -> str:
    lines = []
    for name, task in TASKS.items():
        leaders = (best(rows, name, kind) for kind in _KINDS)
        cells = [f"{rounded(row['score'])} ({_name(row)})" if row else _NONE for row in leaders]
        lines.append([f"[`{name}`](docs/tasks/{name}.md)", *cells, task.about])
    return table(["Task", "Best rule", "Best agent", "What it is"], lines, "llll")


def scores(rows: list[Row], name: str) -> str:
    task, reference = TASKS[name], load_references("test")[name]
    headline = HEADLINES[task.metric]
    lines = [["`random`", "0", headline.shown(reference.random.mean())]]
    for kind in _KINDS:
        if row := best(rows, name, kind):
            label = f"Best {kind}: {_name(row)}"
            lines.append([label, interval(row, "score"), headline.shown(row["value"])])
    lines.append(["`oracle`", "100", headline.shown(reference.oracle.mean())])
    headers = ["Scheduler", "Score", headline.name[0].upper() + headline.name[1:]]
    about = (
        f"From the [leaderboard](../leaderboard.md), on {task.drops:,} episodes of "
        f"`{task.pool}-test`, with 95% intervals."
    )
    return f"{about}\n\n{table(headers, lines, 'lrr')}"


def spaces(name: str) -> str:
    env = gymnasium.make(f"lofi_gym/{SCENES[name].id}")
    by_shape: dict[tuple[int, ...], list[str]] = {}
    for key, space in env.observation_space.items():
        by_shape.setdefault(space.shape, []).append(f"`{key}`")
    lines = [[f"`{shape}`", ", ".join(keys)] for shape, keys in sorted(by_shape.items())]
    problem = type(env.unwrapped).__module__.split(".")[1]
    described = {
        "partition": "environment.md#observation-space",
        "cell": "cell.md#observation-space",
        "network": "network.md#observations",
    }[problem]
    about = (
        f"`{env.spec.id}` has the action space `{env.action_space}`. Its "
        f"[observation](../{described}) is a `Dict`:"
    )
    return f"{about}\n\n{table(['Shape', 'Keys'], lines, 'll')}"


def pages() -> dict[Path, str]:
    """What each page should hold."""
    entries = load_leaderboard(ROOT / "leaderboard")
    rows = [row | {"entry": name} for name, entry in entries.items() for row in entry.rows]
    blocks = {ROOT / "README.md": {"tasks": overview(rows)}}
    for name in TASKS:
        path = ROOT / "docs" / "tasks" / f"{name}.md"
        blocks[path] = {"spaces": spaces(name), "scores": scores(rows, name)}
    return {path: filled(path.read_text(encoding="utf-8"), own) for path, own in blocks.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
