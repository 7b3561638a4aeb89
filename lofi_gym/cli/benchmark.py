"""Score schedulers on the suite's frozen tasks, compare entries, or make the leaderboard."""

import re
import shlex
import sys
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lofi_gym import _checks
from lofi_gym.cli import common, values
from lofi_gym.cli.folders import run_in_folder
from lofi_gym.suite import comparison, formats, leaderboard, outputs, reference
from lofi_gym.suite.entry import check_replaceable, load_entry
from lofi_gym.suite.running import about_entry, benchmark
from lofi_gym.suite.tasks import HEADLINES, SPLITS, TASKS, VERSION

_FLAGS_OF = {
    "list": (),
    "compare": ("out",),
    "leaderboard": ("out",),
    "references": ("split", "out", "jobs", "cluster"),
}
"""What the command does other than scoring, and the flags that go with each."""


def main(argv: Sequence[str] | None = None) -> int:
    return common.run(_benchmark, argv)


def _parser() -> common.Parser:
    parser = common.Parser(__doc__)
    parser.epilog = "A task's settings are frozen. For other settings, use lofi-evaluate."
    add = parser.add_argument
    add(
        "schedulers",
        nargs="*",
        default=[],
        metavar="[TASK=]SCHEDULER",
        help="a name, a run folder, sb3:model.zip or module:factory. TASK may be several, with "
        "commas. Without it, the scheduler plays all tasks that are not named. Several schedulers "
        "for one task, or 'runs/ppo-*', are training seeds",
    )
    add("--split", choices=SPLITS, help="test (default), or validation for development")
    add("--name", help="what tables call the entry")
    add("--description", metavar="TEXT", help="one line on the method, and on where its code is")
    add("--save", type=Path, metavar="FILE", help="also write the entry to this file")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder to write to (default: one in results/, or docs for the leaderboard)",
    )
    add(
        "--resume",
        action="store_true",
        help="also reuse the saved work of your own code; give it only if that code is unchanged",
    )
    add(
        "--jobs",
        type=values.whole,
        metavar="N",
        help="local processes (default: all cores, but one for a task with your own code)",
    )
    add("--cluster", metavar="ADDRESS", help="a Dask scheduler to run on")
    add("--list", action="store_true", help="show the tasks")
    add(
        "--compare",
        type=Path,
        nargs="+",
        metavar="ENTRY",
        help="compare entries with the first; --out also writes tables and a figure",
    )
    add("--leaderboard", type=Path, metavar="DIR", help="make its page from this folder's entries")
    add("--references", action="store_true", help="compute the values of random and oracle again")
    return parser


def _benchmark(arguments: list[str]) -> int:
    parser = _parser()
    parsed, unknown = parser.parse_known_intermixed_args(arguments)
    if unknown:
        parser.error(f"unrecognized arguments: {unknown[0]}. The settings of a task are frozen")
    flags = {name: value for name, value in vars(parsed).items() if value != []}
    job = next((name for name in _FLAGS_OF if name in flags), None)
    if job is None:
        return _score(flags)
    if others := flags.keys() - {job, *_FLAGS_OF[job]}:
        raise ValueError(f"--{job} takes no {', '.join(sorted(others))}")
    if job == "list":
        print(_listing())
    elif job == "compare":
        entries = comparison.by_label([load_entry(path) for path in flags["compare"]])
        print(outputs.as_text(entries))
        if "out" in flags:
            outputs.write(entries, flags["out"])
            print(f"\nThe tables and the figure are in {flags['out']}")
    elif job == "leaderboard":
        entries, out = leaderboard.load_leaderboard(flags[job]), flags.get("out", Path("docs"))
        leaderboard.write(entries, out)
        print(outputs.as_text(entries) if entries else "There is no entry yet.")
        print(f"\nThe page is {out / leaderboard.PAGE}")
    else:
        split = flags.get("split", "test")
        out = flags.get("out", Path("results", f"references-{split}"))
        print(reference.make_references(split, out, flags.get("jobs"), flags.get("cluster")))
    return 0


def _listing() -> str:
    rows = [
        [name, task.about, HEADLINES[task.metric].name, f"{task.drops:,}"]
        for name, task in TASKS.items()
    ]
    header, caption = ["Task", "What it is", "Headline", "Drops"], "A task's settings are frozen."
    return formats.terminal(formats.Table(f"Version {VERSION}", header, rows, 3, caption))


def _seeds_by_task(words: Sequence[str]) -> dict[str, list[str]]:
    if not words:
        raise ValueError(
            "name a scheduler, as in: lofi-benchmark partition-16=guided+ urban=tuned (see --help)"
        )
    named: dict[str, list[str]] = {}
    for_the_others = []
    for word in words:
        tasks, is_named, scheduler = word.partition("=")
        if not is_named or not re.fullmatch(r"[\w,-]+", tasks):  # a path may hold a = too
            for_the_others.append(word)
            continue
        for task in tasks.split(","):
            named.setdefault(_checks.known("task", task, TASKS), []).append(scheduler)
    seeds = {task: named.get(task, for_the_others) for task in TASKS}
    return {task: listed for task, listed in seeds.items() if listed}


def _score(flags: dict[str, Any]) -> int:
    words, save = flags.pop("schedulers", []), flags.pop("save", None)
    seeds, flags = _seeds_by_task(words), {"split": "test", "jobs": None} | flags
    # Where and on how many cores it runs changes no score, and is no part of the entry.
    said = [
        word
        for k in ("split", "name", "description")
        if k in flags
        for word in (f"--{k}", flags[k])
    ]
    command = shlex.join(["lofi-benchmark", *words, *said])
    about = about_entry(seeds, flags["split"], flags.get("name"))
    if save is not None:
        check_replaceable(save, about, list(seeds))
    checksum = zlib.crc32(ascii([seeds, about["split"], about["name"]]).encode())
    wanted = flags.pop("out", None)
    entry, out = run_in_folder(
        lambda folder: benchmark(seeds, **flags, out=folder, progress=True, command=command),
        wanted,
        f"benchmark-{checksum:08x}",
    )
    print(entry)
    if save is not None:
        entry.save(save)
    print(f"\nThe entry is {save or out / 'entry.json'}")
    return 1 if any(row["error"] is not None for row in entry.rows) else 0


if __name__ == "__main__":
    sys.exit(main())
