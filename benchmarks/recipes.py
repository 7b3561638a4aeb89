"""Train a recipe on several seeds, and draw its learning curve on the validation pool.

`python benchmarks/recipes.py urban` runs `examples/recipe_urban.py`, scores it in the preset of
that name, and writes `docs/recipe_urban.png`. A recipe reads the environment variable SEED, defines
`model` and `steps`, and trains only under `if __name__ == "__main__"`.
"""

import argparse
import io
import os
import runpy
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from matplotlib.figure import Figure
from stable_baselines3.common.callbacks import BaseCallback

import lofi_gym
from lofi_gym.cell.model.metrics import FIGURES

ROOT = Path(__file__).parent.parent
Row = dict[str, Any]


class Checkpoints(BaseCallback):
    """Keeps the model in memory before training, after it, and between at even distances."""

    def __init__(self, distance: float) -> None:
        super().__init__()
        self.saved: dict[int, io.BytesIO] = {}
        self._distance = distance

    def _save(self) -> None:
        self.saved[self.model.num_timesteps] = file = io.BytesIO()
        self.model.save(file)

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps >= len(self.saved) * self._distance:
            self._save()

    def _on_training_end(self) -> None:
        self._save()

    def _on_step(self) -> bool:
        return True


def trained(recipe: Path, seed: int, points: int) -> tuple[dict[int, Any], float]:
    """The models by their steps, and the CPU minutes of the training."""
    os.environ["SEED"] = str(seed)
    defined = runpy.run_path(str(recipe))
    model, checkpoints = defined["model"], Checkpoints(defined["steps"] / points)
    start = time.process_time()
    model.learn(defined["steps"], callback=checkpoints)
    minutes = (time.process_time() - start) / 60
    saved = checkpoints.saved.items()
    return {steps: type(model).load(file, env=model.env) for steps, file in saved}, minutes


def scored(schedulers: dict[str, Any], settings: dict[str, Any]) -> list[Row]:
    """The first is the baseline. As a sweep of one seed, it simulates no other load."""
    baseline, sweep = next(iter(schedulers)), {"seed": [0]}
    results = lofi_gym.evaluate(schedulers, baseline=baseline, sweep=sweep, **settings)
    if results.errors:
        raise SystemExit(f"not scored: {results.errors}")
    return results.rows


def value(row: Row) -> float:
    field = row["objective"]
    return row[field] * FIGURES[field].shown(field).scale


def with_interval(row: Row, suffix: str = "") -> str:
    field = row["objective"]
    numbers = np.array([row[field + suffix], *(row[f"{field}{suffix}_ci"] or [None] * 2)], float)
    return "{:.2f} [{:.2f}, {:.2f}]".format(*numbers * FIGURES[field].shown(field).scale)


def draw(curves: dict[int, dict[int, Row]], rules: list[Row], title: str, path: Path) -> None:
    axes = Figure((5.6, 3.4), layout="constrained").subplots()
    for seed, rows in curves.items():
        axes.plot(list(rows), list(map(value, rows.values())), marker="o", label=f"seed {seed}")
    for row, dashes in zip(rules, [":", "--", "-."] * len(rules), strict=False):
        axes.axhline(value(row), color="0.3", linestyle=dashes, label=row["scheduler"])
    field = rules[0]["objective"]
    axes.set(xlabel="Training steps", ylabel=FIGURES[field].shown(field).axis, title=title)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=5)
    axes.grid(alpha=0.3)
    axes.legend(ncols=2)
    axes.figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("preset", help="urban, xr or network")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--points", type=int, default=4, help="scores after the untrained one")
    parser.add_argument("--drops", type=int, default=12)
    parser.add_argument("--horizon", type=int, help="default: the preset's")
    parser.add_argument("--rules", nargs="+", default=["random", "pf", "tuned"])
    parser.add_argument("--out", type=Path, default=ROOT / "docs", help="the figure's folder")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    name = f"recipe_{arguments.preset}"
    pool = "dense-urban-network" if arguments.preset.startswith("network") else "dense-urban"
    settings = {
        "preset": arguments.preset,
        "channels": f"{pool}-validation",
        "realizations": arguments.drops,
    }
    if arguments.horizon:
        settings["horizon"] = arguments.horizon

    curves = {}
    for seed in arguments.seeds:
        models, minutes = trained(ROOT / "examples" / f"{name}.py", seed, arguments.points)
        rows = scored({f"{steps} steps": model for steps, model in models.items()}, settings)
        curves[seed] = dict(zip(models, rows, strict=True))
        print(
            f"seed {seed}: {max(models):,} steps in {minutes:.1f} CPU minutes; "
            f"{' '.join(f'{value(row):.2f}' for row in rows[:-1])} {with_interval(rows[-1])}; "
            f"minus the untrained policy {with_interval(rows[-1], '_vs_baseline')}",
            flush=True,
        )
    rules = scored({rule: rule for rule in arguments.rules}, settings)
    for row in rules:
        print(f"{row['scheduler']}: {with_interval(row)}")
    title = f"{name}.py, on {arguments.drops} validation drops"
    draw(curves, rules, title, arguments.out / f"{name}.png")


if __name__ == "__main__":
    main()
