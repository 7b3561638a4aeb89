"""Train a scheduling agent, and compare it with the fixed policies."""

import importlib
import itertools
import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lofi_gym import _checks, _plugins, _storage
from lofi_gym.cli import common
from lofi_gym.evaluation.settings import BASELINE, EvaluationSettings
from lofi_gym.evaluation.sweep import evaluate
from lofi_gym.phy.link import LinkSettings

_RUNS = Path("runs")


def main(argv: Sequence[str] | None = None) -> int:
    return common.run(_train, argv)


def _agents(module: str) -> Any:
    return importlib.import_module(f"lofi_gym.agents.{module}")


def _parser() -> common.Parser:
    parser = common.Parser(__doc__)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder in runs/")
    parser.add_argument(
        "--resume", action="store_true", help="go on with the run in --out, or the latest in runs/"
    )
    parser.add_argument("--device", help="auto (default: a GPU where there is one), cpu, cuda, ...")
    parser.add_argument("--threads", type=int, metavar="N", help="torch's CPU threads (default: 1)")
    parser.add_settings(_agents("settings").TrainSettings)
    return parser


def _train(arguments: list[str]) -> int:
    given = vars(_parser().parse_args(arguments))
    options = {name: given.pop(name) for name in ("resume", "device", "threads") if name in given}
    out = given.pop("out", None)
    if "resume" in options:
        out = out or _latest_run()
    else:
        algo = _agents("settings").TrainSettings(**given).algo  # refuses before torch is loaded
        out = out or next(
            filter(_storage.is_vacant, (_RUNS / f"{algo}-{n}" for n in itertools.count(1)))
        )
    command = common.command_line("train", arguments)
    print(
        f"Run folder: {out}\nWatch it with: tensorboard --logdir {shlex.quote(str(out))}",
        flush=True,
    )
    try:
        _agents("training").train(out, progress=True, command=command, **options, **given)
    except KeyboardInterrupt:
        resume = common.command_line("train", ["--resume", "--out", str(out)])
        started = not _storage.is_vacant(out)
        raise KeyboardInterrupt(
            f"Go on from the last checkpoint with: {resume}" * started
        ) from None
    comparison = _comparison(_agents("run_folder").read_settings(out), out)
    print(f"\n{evaluate(**comparison, progress=True)}\n")
    print(f"Evaluate it with:\n{common.command_line('evaluate', _flags(comparison))}")
    return 0


def _latest_run() -> Path:
    started = [config.parent for config in _RUNS.glob("*/config.json")]
    if not started:
        raise ValueError(f"there is no run in {_RUNS}/ to resume; name its folder with --out")
    return max(started, key=os.path.getmtime)


def _comparison(trained: Any, out: Path) -> dict[str, Any]:
    """Keywords of `evaluate` that set the run beside its rivals, on channels it has not seen."""
    budget = max(trained.budget, 2)
    rivals = dict.fromkeys(["random", f"lofi++:{-(-budget // 2)}", BASELINE, f"guided:{budget}"])
    # A folder that is called like a scheduler must not be taken for it.
    run = str(out) if len(out.parts) > 1 else os.path.join(os.curdir, out)
    return _checks.fields_of(LinkSettings, trained) | {
        "objective": trained.objective,
        "modulation": trained.modulation,
        "realizations": 200 if trained.users <= 20 else 20,
        "schedulers": [*rivals, run],
    }


def _flags(keywords: dict[str, Any]) -> list[str]:
    usual, flags = _checks.fields_of(EvaluationSettings), []
    for name, value in keywords.items():
        if value != usual[name]:
            values = _checks.several("off" if value is None else _plugins.plain(value))
            flags += ["--" + name.replace("_", "-"), *map(str, values)]
    return flags
