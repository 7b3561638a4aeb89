"""A run's learning curve: the validation result at each checkpoint, beside those of its rivals."""

import csv
from pathlib import Path
from typing import Any

from lofi_gym import _notes, _storage

TABLE, FIGURE = "learning_curve.csv", "learning_curve.png"
_RIVAL_LOOKS = (("#0072b2", "--"), ("#009e73", ":"), ("#666666", "-."))


class Curve:
    """The validation results of a run, beginning with those in `folder` up to the step `done`."""

    def __init__(self, folder: Path, measure: str, rivals: dict[str, float], done: int) -> None:
        self.folder, self.measure, self.rivals = folder, measure, rivals
        self.results: dict[int, float] = {}
        try:
            with (folder / TABLE).open(encoding="utf-8", newline="") as file:
                rows = [(int(row["steps"]), float(row[measure])) for row in csv.DictReader(file)]
            self.results = {steps: result for steps, result in rows if steps <= done}
        except FileNotFoundError:
            pass
        except (ValueError, KeyError, TypeError, csv.Error):
            kept = (folder / TABLE).replace(folder / f"damaged_{TABLE}")
            _notes.warn(f"the learning curve is damaged, so it starts anew; it is kept as {kept}")

    def add(self, steps: int, result: float) -> None:
        self.results[steps] = result
        header = ["steps", self.measure, *(f"{self.measure}_of_{name}" for name in self.rivals)]
        rows: list[list[Any]] = [
            header,
            *([*row, *self.rivals.values()] for row in self.results.items()),
        ]
        lines = (",".join(map(str, row)) + "\n" for row in rows)
        _storage.write_text(self.folder / TABLE, "".join(lines))

    def draw(self, learned: str, quantity: str, taught_steps: float = 0) -> None:
        from matplotlib.figure import Figure
        from matplotlib.ticker import EngFormatter

        figure = Figure(figsize=(6.4, 4.0), layout="constrained")
        axes = figure.subplots()
        results = list(self.results.values())
        axes.plot(list(self.results), results, "o-", color="#d55e00", markersize=4, label=learned)
        if results:
            best = min(self.results, key=self.results.__getitem__)
            axes.plot(best, self.results[best], "k*", markersize=11, label="the kept checkpoint")
        if taught_steps:
            axes.axvline(taught_steps, color="#999999", linewidth=1, label="the teacher stops")
        for (name, result), (colour, dashes) in zip(
            self.rivals.items(), _RIVAL_LOOKS, strict=False
        ):
            axes.axhline(result, color=colour, linestyle=dashes, label=name)
        axes.set(xlabel="Environment steps", ylabel=quantity, title="Validation (lower is better)")
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.grid(alpha=0.3)
        axes.legend()
        with _storage.atomic(self.folder / FIGURE) as scratch:
            figure.savefig(scratch, format="png", dpi=150)
