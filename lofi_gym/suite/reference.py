"""The stored values of `random` and `oracle`, which fix the scores 0 and 100.

There is one file for each version of the suite and each split. A released one never changes, so
that the entries of every version can be scored.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _storage
from lofi_gym.evaluation.statistics import Bootstrap
from lofi_gym.suite import drops
from lofi_gym.suite.playing import ORACLE, RANDOM, Play, play_all
from lofi_gym.suite.tasks import TASKS, VERSION

FORMAT_VERSION = 1
FOLDER = Path(__file__).parent / "references"
_NO_SETTING_OF_A_TASK = ("schedulers", "baseline", "policy", "schedules", "reference")


@dataclass(frozen=True)
class Reference:
    """One task on one split."""

    metric: str
    settings: dict[str, Any]
    """Every keyword of `evaluate` that the task was played with."""
    random: np.ndarray
    oracle: np.ndarray
    """Both `(drops,)`, as `drops.pooled` gives them."""
    bootstrap: Bootstrap

    @property
    def budget(self) -> int | None:
        return self.settings.get("budget")

    def pooled(self, played: dict[str, Any]) -> np.ndarray:
        return drops.pooled(played, self.metric, len(self.random))


def file_name(split: str, version: int = VERSION) -> str:
    return f"v{version}-{split}.json"


def load_references(split: str, version: int = VERSION) -> dict[str, Reference]:
    """By task, in the suite's order."""
    path = FOLDER / file_name(split, version)
    if not path.is_file():
        raise ValueError(
            f"this release has version {VERSION} of the suite, and no values of version {version}; "
            "upgrade lofi-gym"
        )
    return _read(path)


@cache
def _read(path: Path) -> dict[str, Reference]:
    references = {}
    for name, task in _storage.read_json(path, FORMAT_VERSION)["tasks"].items():
        metric, groups = task["metric"], np.array(task["groups"])
        random, oracle = (drops.pooled(task[k], metric, len(groups)) for k in (RANDOM, ORACLE))
        references[name] = Reference(metric, task["settings"], random, oracle, Bootstrap(groups))
    return references


def settings_of(play: Play) -> dict[str, Any]:
    return {k: v for k, v in play.study.config.items() if k not in _NO_SETTING_OF_A_TASK}


def make_references(
    split: str, out: Path, jobs: int | None = 1, cluster: str | None = None
) -> Path:
    """Play `random` and `oracle` on every task. `out` gets their file, and the saved work."""
    plays = [Play(name, split, [ORACLE]) for name in TASKS]
    play_all(plays, out, jobs, cluster, resume=False, progress=True)
    tasks = {}
    for play in plays:
        if play.error:
            raise ValueError(f"{ORACLE} failed on {play.name}: {play.error}")
        metric = play.task.metric
        tasks[play.name] = {
            "metric": metric,
            "settings": settings_of(play),
            "groups": play.study.groups.tolist(),
            RANDOM: drops.stored(play.findings(RANDOM).per_channel, metric),
            ORACLE: drops.stored(play.findings(play.label).per_channel, metric),
        }
        random, oracle = (
            drops.pooled(tasks[play.name][k], metric, play.task.drops) for k in (RANDOM, ORACLE)
        )
        if random.mean() == oracle.mean():
            raise ValueError(
                f"on {play.name}, random and oracle have the same value, so no score is defined; "
                "give the task more drops or another load"
            )
    content = {
        "format_version": FORMAT_VERSION,
        "suite_version": VERSION,
        "split": split,
        "command": f"lofi-benchmark --references --split {split}",
        "versions": _storage.versions(),
        "tasks": tasks,
    }
    drops.write_json(out / file_name(split), content)
    return out / file_name(split)
