"""Compare multi-user MIMO schedulers on bit error rate, evaluations and time."""

import itertools
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lofi_gym.cli import common
from lofi_gym.evaluation.journal import FolderTaken
from lofi_gym.evaluation.results import Results, load_results
from lofi_gym.evaluation.settings import PRESETS, EvaluationSettings
from lofi_gym.evaluation.sweep import evaluate


def main(argv: Sequence[str] | None = None) -> int:
    return common.run(_evaluate, argv)


def _parser() -> common.Parser:
    parser = common.Parser(__doc__)
    parser.add_argument("--preset", help=f"start from these settings: {', '.join(PRESETS)}")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a folder in results/")
    parser.add_argument("--jobs", type=int, metavar="N", help="local processes (default: 1)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler to run on")
    parser.add_argument(
        "--redraw", type=Path, metavar="DIR", help="draw saved results again, without simulating"
    )
    parser.add_settings(EvaluationSettings)
    return parser


def _evaluate(arguments: list[str]) -> int:
    given = vars(_parser().parse_args(arguments))
    out = given.pop("out", None)
    if "redraw" in given:
        saved = given.pop("redraw")
        if given:
            raise ValueError(f"--redraw simulates nothing, so it takes no {', '.join(given)}")
        results, out = load_results(saved), out or (saved.parent if saved.is_file() else saved)
        results.save(out)
    else:
        results, out = _simulate(given, out, common.command_line("evaluate", arguments))
    print(f"{results}\n\nTables, figures and report.html are in\n{out}")
    return 1 if results.errors else 0


def _simulate(given: dict[str, Any], out: Path | None, command: str) -> tuple[Results, Path]:
    # The default folder is named by the settings, so the same command finds its saved chunks.
    settings = sorted(item for item in given.items() if item[0] not in ("jobs", "cluster"))
    name = f"{zlib.crc32(repr(settings).encode()):08x}"
    for attempt in itertools.count(1):
        folder = out or Path("results", name if attempt == 1 else f"{name}-{attempt}")
        try:
            return evaluate(**given, out=folder, progress=True, command=command), folder
        except FolderTaken:
            if out:
                raise
        except KeyboardInterrupt:
            raise KeyboardInterrupt("The same command goes on from the finished chunks.") from None
    raise AssertionError
