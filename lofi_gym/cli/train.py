"""Train a scheduling agent, and compare it with the fixed schedulers."""

import importlib
import itertools
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from lofi_gym import _checks, _plugins, _problems, _storage
from lofi_gym.cli import common, listing, values
from lofi_gym.evaluation.sweep import check_problem, evaluate

_RUNS = Path("runs")
_HABITS = {
    "--steps": "--timesteps --total-timesteps --n-timesteps --total-steps -n",
    "--rollout": "--n-steps --num-steps --n-envs --num-envs",
    "--minibatches": "--batch-size --minibatch-size --num-minibatches",
    "--epochs": "--n-epochs --update-epochs",
    "--entropy": "--ent-coef",
    "--width": "--hidden --hidden-size --net-arch",
    "--preset": "--env --env-id",
    "--out": "--log-dir --logdir --log-folder --save-path -o",
    "--checkpoint-steps": "--eval-freq --save-freq",
    "--device": "--gpu --cuda",
    "--threads": "--jobs",
}
"""Our flag, and what other training scripts call it."""


class _Parser(common.Parser):
    def error(self, message: str) -> NoReturn:
        unknown = re.match(r"unrecognized arguments: ([^\s=]+)", message)
        for flag, habits in _HABITS.items():
            if unknown and unknown[1].replace("_", "-") in habits.split():
                self.exit(2, f"error: {message} (did you mean {flag}?) (see --help)\n")
        super().error(message)


def main(argv: Sequence[str] | None = None) -> int:
    return common.run(_train, argv)


def _agents(module: str) -> Any:
    return importlib.import_module(f"lofi_gym.agents.{module}")


def _settings_of(problem: str) -> Any:
    return _agents(f"{problem}.settings").SETTINGS


def _parser() -> common.Parser:
    parser = _Parser(__doc__)
    parser.add_argument(
        "--preset",
        help="train for a preset of the cell or the network, such as deadlines or network",
    )
    parser.add_argument("--list", action="store_true", help="show the schedulers and channels")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder in runs/")
    parser.add_argument(
        "--resume", action="store_true", help="go on with the run in --out, or the latest in runs/"
    )
    parser.add_argument("--device", help="auto (default: a GPU where there is one), cpu, cuda, ...")
    parser.add_argument(
        "--threads",
        type=values.whole,
        metavar="N",
        help="torch's CPU threads (default: 1; the networks are too small to gain from more)",
    )
    for problem in _problems.NAMES:
        title = "settings" if problem == _problems.DEFAULT else f"more settings of the {problem}"
        parser.add_settings(_settings_of(problem), title, lists=["channels"])
    return parser


def _train(arguments: list[str]) -> int:
    flags = vars(_parser().parse_args(arguments))
    if flags.pop("list", False):
        print(listing.everything())
        return 0
    if "resume" not in flags:
        problem = _problems.of_preset(flags.get("preset"))[0]
        check_problem(flags, problem, _settings_of)
    out = flags.pop("out", None)
    out = out or (_latest_run() if "resume" in flags else _new_run(flags))
    command = common.command_line("train", arguments)
    print(
        f"Run folder: {out}\nWatch it with: tensorboard --logdir {shlex.quote(str(out))}",
        flush=True,
    )
    try:
        _agents("training.loop").train(out, progress=True, command=command, **flags)
    except KeyboardInterrupt:
        resume = common.command_line("train", ["--resume", "--out", str(out)])
        advice = "" if _storage.is_vacant(out) else f"It is saved. Go on with: {resume}"
        raise KeyboardInterrupt(advice) from None
    run = _agents("training.run_folder").read(out)
    print(_outcome(out, run))
    comparison = _agents(f"{run.problem}.trainer").TRAINER.comparison(run.settings)
    # A folder that is called like a scheduler must not be taken for it.
    comparison["schedulers"].append(
        str(out) if len(out.parts) > 1 else os.path.join(os.curdir, out)
    )
    if _plugins.is_users(run.settings.policy):
        comparison["policy"] = run.settings.policy
    print(f"\n{evaluate(**comparison, progress=True)}\n")
    if comparison.get("reference") == "off":
        print("With --reference off, that verdict is not on the trained objective.\n")
    print(f"Evaluate it with:\n{common.command_line('evaluate', _flags(run.problem, comparison))}")
    return 0


def _outcome(out: Path, run: Any) -> str:
    best = _agents("training.run_folder").load_best(out)
    learned = _agents(f"{run.problem}.trainer").TRAINER.learned(run.settings, best)
    text = f"The best checkpoint is from step {best.steps:,}. Method: {learned}."
    if not best.steps:
        text = "No checkpoint beat the untrained network, so that one is played. Try more --steps."
    curve = out / _agents("training.curve").FIGURE
    return f"{text}\nLearning curve: {curve}" if curve.exists() else text


def _new_run(flags: dict[str, Any]) -> Path:
    """A vacant folder. A wrong algorithm or preset is refused here, before torch is loaded."""
    problem, preset = _problems.of_preset(flags.get("preset"))
    algorithms = _settings_of(problem).algorithms
    algo = _checks.known("algo", flags.get("algo", "ppo"), algorithms)
    teacher = flags.get("teacher", 0)
    phases = ["imitation" if teacher > 0 else None, algo if teacher < 1 else None, preset]
    stem = "-".join(dict.fromkeys(filter(None, phases)))
    return next(filter(_storage.is_vacant, (_RUNS / f"{stem}-{n}" for n in itertools.count(1))))


def _latest_run() -> Path:
    started = [config.parent for config in _RUNS.glob("*/config.json")]
    if not started:
        raise ValueError(f"there is no run in {_RUNS}/ to resume; name its folder with --out")
    return max(started, key=os.path.getmtime)


def _flags(problem: str, keywords: dict[str, Any]) -> list[str]:
    defaults = _checks.fields_of(_problems.module(problem, "study").STUDY.settings_kind)
    flags = []
    for name, value in keywords.items():
        if "preset" in keywords or value != defaults[name]:
            listed = _checks.several("off" if value is None else _plugins.plain(value))
            flag = "--snr" if name == "snr_db" else "--" + name.replace("_", "-")
            flags += [flag, *map(str, listed)]
    return flags
