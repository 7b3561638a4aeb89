"""Sums over the slots after the warm-up, and the figures of each drop that follow from them.

A row of the results has each metric's mean over the drops in which it is defined. A metric that
does not apply is null. Most also have a paired difference `X_vs_baseline`.

- `throughput`, `throughput_mbps`: the throughput of the whole cell. It includes the delivered part
  of a packet that later misses its deadline.
- `geomean`, `geomean_mbps`: the geometric mean of the users' throughputs. A throughput below 0.001
  bit/s/Hz counts as 0.001, and a note says how often that happened.
- `spectral_efficiency`: the cell's throughput divided by `bandwidth_mhz`.
- `p5_spectral_efficiency`: the 5th percentile of the users' spectral efficiencies, over the users
  of all drops together.
- `p5`, `fairness`: the 5th percentile and Jain's index of the throughputs within a drop. Fairness
  is undefined if nobody got anything.
- `miss_rate`, `late_frames`: the share of the due packets that missed their deadline. `late_frames`
  is its name for `xr`.
- `satisfied`: the share of the users with 99% of their packets in time.
- `delay`, `delay_ms`: the mean time from a packet's arrival until its reception or its deadline. It
  is over the packets that arrived after the warm-up. One that is still open at the end counts with
  the time that it has waited.
- `late_throughput_mbps`: the part of `throughput_mbps` that was received after its deadline. A
  failed block is sent again whatever it carries.
- `upt_mbps`: the user-perceived throughput (UPT). It is a file's size divided by its delay,
  averaged over all files that arrived after the warm-up. An unfinished file counts with the part
  that was delivered.
- `upt_p5_mbps`, `upt_median_mbps`, `upt_p95_mbps`: those percentiles of the users' mean UPTs, over
  all drops together. Users without a file are left out, and in `ftp` most have only one or two.
- `bler`: the block error rate of first attempts.
- `layers`, `utilization`: the mean number of users on a subband, and the share of the subbands in
  use, over the slots with data. In a sweep of `layers`, a row's `layers` is the setting, and
  `mean_layers` is the number that was used.
- `saturated_margins`: the share of the new blocks whose margin is at an end of its range.
- `drift`: the headline metric in the horizon's second half, minus that in its first. For `ftp` it
  is that of `delay_ms`.
- `queue_growth`: the share of the second half's arrivals that was added to the queues. Only for
  traffic without a deadline.
- `evaluations`, `seconds`, `relative_time`: the cost of one slot, the pairing included.

Metrics count what the base station has learned within the horizon, so they lag `feedback_delay`
slots behind. With `power_dbm`, a row's `snr_db` has no meaning.

`summary` also has `kind`, `seeds`, `learned` and `knows`. A sweep over `users` in `xr` adds
`capacity`: the most users with 90% of them satisfied. `capacity_text` says if the sweep does not
enclose it.

The figures are `satisfied_by_users`, `upt_by_load`, `misses_by_load`, `delay`, `user_upt`,
`user_throughput`, `throughput_by_fairness`, `quality_by_evaluations` and `quality_by_time`.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from lofi_gym.cell.settings import Scenario
from lofi_gym.channels.grid import SLOT_S
from lofi_gym.report.content import Metric

LEAST_THROUGHPUT = 1e-3
"""A lower throughput counts as this in the geometric mean, which would otherwise be 0."""
SATISFIED = 0.99
"""The share of a satisfied user's frames that arrive in time."""
MOST_SATURATED = 0.25
SATURATION_NOTE = (
    "Over a quarter of the margins are at an end of their range. The outer loop cancels a margin "
    "that lasts, so the two may chase each other. olla_step_db=0 turns the loop off."
)
SLOT_MS = 1e3 * SLOT_S
_SUMMED = frozenset(
    "arrived delivered delivered_late dropped missed upt delays ended band first_attempts "
    "first_errors evaluations due data_slots used_band new_blocks extreme_margins".split()
)


class Sums(NamedTuple):
    """Over some `slots`. Each count is `(N, U)`, or `(N,)` for the whole cell."""

    counts: Mapping[str, np.ndarray]
    slots: int
    scenario: Scenario

    @property
    def throughput(self) -> np.ndarray:
        return self.counts["delivered"] / self.slots

    def total(self, name: str) -> np.ndarray:
        return self.counts[name].sum(axis=1)

    def ratio(self, name: str, of: str) -> np.ndarray:
        return _quotient(self.total(name), self.total(of))

    def user_ratio(self, name: str, of: str) -> np.ndarray:
        return _quotient(self.counts[name], self.counts[of])


class Totals:
    """The sums over each half of the horizon. They are kept apart, so that a drift can be seen."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._middle = scenario, scenario.warmup + scenario.horizon // 2
        self._halves: dict[str, list[np.ndarray]] = {}

    def add(self, slot: int, counts: Mapping[str, np.ndarray]) -> None:
        is_counted = self._scenario.warmup <= slot < self._scenario.slots
        half = int(slot >= self._middle)
        for name in _SUMMED.intersection(counts):
            if name not in self._halves:
                self._halves[name] = [np.zeros(counts[name].shape) for _ in range(2)]
            if is_counted:
                self._halves[name][half] += counts[name]

    def add_arrivals(self, slot: int, number: np.ndarray) -> None:
        """A packet is due in the slot in which its miss would be reported."""
        if deadline := self._scenario.deadline:
            self.add(slot + deadline - 1 + self._scenario.timetable.longest_delay, {"due": number})

    def whole(self) -> Sums:
        counts = {name: first + second for name, (first, second) in self._halves.items()}
        return Sums(counts, self._scenario.horizon, self._scenario)

    def half(self, k: int) -> Sums:
        slots = (self._scenario.horizon + k) // 2
        counts = {name: halves[k] for name, halves in self._halves.items()}
        return Sums(counts, max(slots, 1), self._scenario)


def _quotient(count: np.ndarray, of: np.ndarray) -> np.ndarray:
    """NaN where there is nothing to divide by."""
    return np.divide(count, of, out=np.full(count.shape, np.nan), where=of > 0)


def mean_log(throughput: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(throughput, LEAST_THROUGHPUT)).sum(axis=1) / throughput.shape[1]


def _geomean(sums: Sums) -> np.ndarray:
    return np.exp(mean_log(sums.throughput))


def _jain(sums: Sums) -> np.ndarray:
    """Jain's index, which is undefined where nobody was served."""
    throughput = np.maximum(sums.throughput, LEAST_THROUGHPUT)
    index = throughput.mean(axis=1) ** 2 / np.mean(throughput**2, axis=1)
    return np.where(throughput.max(axis=1) > LEAST_THROUGHPUT, index, np.nan)


def _satisfied(sums: Sums) -> np.ndarray:
    late = sums.user_ratio("missed", "due")
    return _quotient((late <= 1 - SATISFIED + 1e-12).sum(axis=1), np.isfinite(late).sum(axis=1))


def _saturated_margins(sums: Sums) -> np.ndarray:
    if "extreme_margins" not in sums.counts:  # the scheduler sets no margin
        return np.zeros(len(sums.throughput))
    return np.nan_to_num(sums.ratio("extreme_margins", "new_blocks"))


def _efficiency(sums: Sums) -> np.ndarray:
    return sums.throughput * (sums.scenario.mbps / sums.scenario.bandwidth_mhz)


def _has_deadline(scenario: Scenario) -> bool:
    return bool(scenario.deadline)


def _has_files(scenario: Scenario) -> bool:
    return scenario.has_queues and not scenario.deadline


class Figure(NamedTuple):
    name: str
    unit: str
    meaning: str
    compute: Callable[[Sums], np.ndarray]
    """Gives `(N,)`, with NaN for a drop in which the figure is undefined."""
    applies: Callable[[Scenario], bool] = lambda scenario: True
    decimals: int = 2
    most: float = np.inf
    weight: str | None = None
    """Weights each drop by its number of packets, stored under this name. Else they are equal."""
    users: str | None = None
    """Makes it a `quantile` of all drops' users. `compute` gives these values, `(N, U)`."""
    quantile: float = 0.05

    def shown(self, field: str) -> Metric:
        header = f"{self.name}, {self.unit}" if self.unit else self.name
        axis = f"{self.name} ({self.unit})" if self.unit else self.name
        scale = 100 if self.unit == "%" else 1
        return Metric(field, header, self.meaning, self.decimals, scale, axis)


_GEOMEAN = "The geometric mean is that of the users' throughputs."
_DELAY = "The delay lasts from a packet's arrival until its delivery, a miss or the episode's end."
_UPT = "User-perceived throughput (UPT) is a file's size divided by its delay."
FIGURES = {
    "geomean": Figure("Geometric mean", "bit/s/Hz", _GEOMEAN, _geomean, decimals=3),
    "geomean_mbps": Figure(
        "Geometric mean", "Mbit/s", _GEOMEAN, lambda sums: _geomean(sums) * sums.scenario.mbps
    ),
    "miss_rate": Figure(
        "Missed packets",
        "%",
        "A packet is missed if it is not wholly delivered by its deadline.",
        lambda sums: sums.ratio("missed", "due"),
        _has_deadline,
        most=1,
    ),
    "late_frames": Figure(
        "Late frames",
        "%",
        "A video frame is late if it is not wholly received by its deadline.",
        lambda sums: sums.ratio("missed", "due"),
        lambda scenario: scenario.traffic == "xr",
        most=1,
    ),
    "satisfied": Figure(
        "Satisfied users",
        "%",
        "A user is satisfied if 99% of its packets are in time.",
        _satisfied,
        _has_deadline,
        decimals=1,
        most=1,
    ),
    "upt_mbps": Figure(
        "Mean UPT",
        "Mbit/s",
        f"{_UPT} An unfinished file counts with its delivered part.",
        lambda sums: sums.ratio("upt", "ended") * sums.scenario.mbps,
        _has_files,
        weight="files",
    ),
    **{
        f"upt_{field}_mbps": Figure(
            f"{name} UPT",
            "Mbit/s",
            f"The {name.lower()} UPT is that quantile of the users' mean UPTs, over all drops.",
            lambda sums: sums.user_ratio("upt", "ended") * sums.scenario.mbps,
            _has_files,
            users="user_upt_mbps",
            quantile=quantile,
        )
        for field, name, quantile in [
            ("p5", "5%", 0.05),
            ("median", "Median", 0.5),
            ("p95", "95%", 0.95),
        ]
    },
    "delay": Figure(
        "Delay", "slots", _DELAY, lambda s: s.ratio("delays", "ended"), lambda s: s.has_queues
    ),
    "delay_ms": Figure(
        "Delay",
        "ms",
        _DELAY,
        lambda sums: sums.ratio("delays", "ended") * SLOT_MS,
        lambda scenario: scenario.has_queues,
    ),
    "throughput": Figure("Cell throughput", "bit/s/Hz", "", lambda s: s.throughput.sum(axis=1)),
    "throughput_mbps": Figure(
        "Cell throughput",
        "Mbit/s",
        "",
        lambda sums: sums.throughput.sum(axis=1) * sums.scenario.mbps,
        decimals=1,
    ),
    "late_throughput_mbps": Figure(
        "Late throughput",
        "Mbit/s",
        "The late throughput is the part of the cell's that was received after its deadline.",
        lambda sums: sums.total("delivered_late") / sums.slots * sums.scenario.mbps,
        _has_deadline,
    ),
    "spectral_efficiency": Figure(
        "Efficiency",
        "bit/s/Hz",
        "The spectral efficiency is the cell's throughput divided by the whole bandwidth.",
        lambda sums: _efficiency(sums).sum(axis=1),
    ),
    "p5_spectral_efficiency": Figure(
        "5% user",
        "bit/s/Hz",
        "The 5% user has the 5th percentile of the users' spectral efficiencies, over all drops.",
        _efficiency,
        decimals=3,
        users="user_spectral_efficiency",
    ),
    "p5": Figure(
        "5th percentile",
        "bit/s/Hz",
        "The 5th percentile is that of the users' throughputs within a drop.",
        lambda sums: np.percentile(sums.throughput, 5, axis=1),
        decimals=3,
    ),
    "fairness": Figure(
        "Fairness", "", "Fairness is Jain's index of the throughputs.", _jain, decimals=3, most=1
    ),
    "bler": Figure(
        "BLER",
        "%",
        "The block error rate (BLER) is that of first attempts.",
        lambda sums: sums.ratio("first_errors", "first_attempts"),
        lambda scenario: scenario.link == "mcs",
        decimals=1,
        most=1,
    ),
    "layers": Figure(
        "Layers",
        "",
        "Layers are the users on a subband in a slot, on average.",
        lambda sums: _quotient(sums.total("band"), sums.counts["data_slots"]),
        decimals=1,
    ),
    "utilization": Figure(
        "Utilization",
        "%",
        "The utilization is the share of the subbands and slots that are in use.",
        lambda sums: _quotient(sums.counts["used_band"], sums.counts["data_slots"]),
        decimals=0,
        most=1,
    ),
    "saturated_margins": Figure(
        "Saturated margins",
        "%",
        "A new block's margin is saturated if it is at an end of its range.",
        _saturated_margins,
        lambda scenario: scenario.link == "mcs",
        decimals=0,
        most=1,
    ),
    "evaluations": Figure("Evaluations", "", "", lambda s: s.counts["evaluations"] / s.slots),
}
LARGER_IS_BETTER = ("geomean", "geomean_mbps", "upt_mbps", "throughput")


def figures(sums: Sums) -> dict[str, np.ndarray]:
    """Each has the drops on its first axis. A figure that does not apply is NaN."""
    values = {"user_throughput": sums.throughput}
    if sums.scenario.deadline:
        values["user_miss_rate"] = sums.user_ratio("missed", "due")
    for field, figure in FIGURES.items():
        if figure.applies(sums.scenario):
            values[figure.users or field] = figure.compute(sums)
            values |= {figure.weight: sums.total("ended")} if figure.weight else {}
        elif not figure.users:
            values[field] = np.full(len(sums.throughput), np.nan)
    return values


def of_each_drop(values: Mapping[str, np.ndarray], scenario: Scenario) -> dict[str, np.ndarray]:
    """From `figures`, the fields `(N,)` that apply. A quantile is over the drop's own users."""
    fields = {}
    for field, figure in FIGURES.items():
        if figure.applies(scenario) and figure.users:
            known = [users[np.isfinite(users)] for users in values[figure.users]]
            quantiles = [np.quantile(k, figure.quantile) if k.size else np.nan for k in known]
            fields[field] = np.array(quantiles)
        elif figure.applies(scenario):
            fields[field] = values[field]
    return fields


def drifting_field(scenario: Scenario) -> str:
    """The figure whose two halves are compared. A file's UPT belongs to no one slot."""
    return "delay_ms" if scenario.headline == "upt_mbps" else scenario.headline


def steadiness(first: Sums, second: Sums) -> dict[str, np.ndarray]:
    """A figure's rise from the first half to the second, and what the second left in the queues."""
    compute = FIGURES[drifting_field(first.scenario)].compute
    values = {"drift": compute(second) - compute(first)}
    if _has_files(first.scenario):
        values["queue_growth"] = (
            second.total("arrived") - second.total("delivered")
        ) / second.slots
        values["offered"] = second.total("arrived") / second.slots
    return values
