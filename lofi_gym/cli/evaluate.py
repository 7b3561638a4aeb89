"""Compare multi-user MIMO schedulers on quality, evaluations and time."""

import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lofi_gym import _checks, _problems
from lofi_gym.cli import common, listing, values
from lofi_gym.cli.folders import run_in_folder
from lofi_gym.evaluation.results import Results, load_results
from lofi_gym.evaluation.sweep import evaluate
from lofi_gym.report import terminal
from lofi_gym.report.record import only

_CHANGE_NO_NUMBER = ("jobs", "cluster", "style", "resume")
_LONGEST_NAME = 60


def main(argv: Sequence[str] | None = None) -> int:
    return common.run(_evaluate, argv)


def _parser() -> common.Parser:
    parser = common.Parser(__doc__)
    presets = ", ".join(_problems.PRESETS)
    parser.add_argument(
        "--preset", help=f"start from these settings, not from those below: {presets}"
    )
    parser.add_argument("--list", action="store_true", help="show the schedulers and channels")
    parser.add_argument(
        "--sweep",
        type=values.sweep,
        action="append",
        metavar="SETTING=VALUES",
        help="repeat the comparison for each value of one setting, as in users=8,16,24 or "
        "estimator=ls,perfect",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a folder in results/")
    parser.add_argument(
        "--resume",
        action="store_true",
        help="also reuse the saved work of your own code; give it only if that code is unchanged",
    )
    parser.add_argument(
        "--all-tables", action="store_true", help="print every table, with confidence intervals"
    )
    parser.add_argument("--style", help="screen (default), or paper for figures of one IEEE column")
    parser.add_argument(
        "--jobs",
        type=values.whole,
        metavar="N",
        help="local processes (default: all cores, while your own code runs in one process)",
    )
    parser.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler to run on")
    parser.add_argument(
        "--redraw",
        type=Path,
        metavar="DIR",
        help="draw saved results again, without simulating; takes --schedulers, --style and --out",
    )
    for problem in _problems.NAMES:
        kind = _problems.module(problem, "study").STUDY.settings_kind
        title = "settings" if problem == _problems.DEFAULT else f"more settings of the {problem}"
        parser.add_settings(kind, title, lists=["schedulers"])
    return parser


def _evaluate(arguments: list[str]) -> int:
    flags = vars(_parser().parse_args(arguments))
    if flags.pop("list", False):
        print(listing.everything())
        return 0
    out = flags.pop("out", None)
    render = terminal.all_tables if flags.pop("all_tables", False) else terminal.overview
    if "sweep" in flags:
        flags["sweep"] = {name: listed for flag in flags["sweep"] for name, listed in flag.items()}
    if "redraw" in flags:
        saved = flags.pop("redraw")
        drawing = {name: flags.pop(name) for name in ("schedulers", "style") if name in flags}
        if flags:
            raise ValueError(f"--redraw simulates nothing, so it takes no {', '.join(flags)}")
        results, out = load_results(saved), out or (saved.parent if saved.is_file() else saved)
        results.save(out, **drawing)
        results = only(results, drawing.get("schedulers"))
    else:
        results, out = _simulate(flags, out, common.command_line("evaluate", arguments))
    print(render(results, f"All tables, with intervals, and the figures:\n{out / 'report.html'}"))
    return 1 if results.errors else 0


def _folder_name(flags: dict[str, Any]) -> str:
    """The settings in words, and their checksum, so that the same command finds its saved work."""
    settings = {name: flags[name] for name in sorted(flags) if name not in _CHANGE_NO_NUMBER}
    checksum = f"{zlib.crc32(repr(settings).encode()):08x}"[:6]
    said = [settings.pop("preset", _problems.DEFAULT), Path(settings.pop("channels", "")).stem]
    said += [f"by-{name}" for name in settings.pop("sweep", ())]
    schedulers = [Path(name).name for name in settings.pop("schedulers", ())]
    for name, value in settings.items():
        listed = (f"{v:g}" if isinstance(v, float) else str(v) for v in _checks.several(value))
        said.append("-".join([name, *listed]))
    words = re.sub(r"[^\w.+-]+", "-", "_".join(filter(None, said + schedulers)))
    return f"{words[:_LONGEST_NAME]}_{checksum}"


def _simulate(flags: dict[str, Any], out: Path | None, command: str) -> tuple[Results, Path]:
    name, flags = _folder_name(flags), {"jobs": None} | flags
    return run_in_folder(
        lambda folder: evaluate(**flags, out=folder, progress=True, command=command), out, name
    )
