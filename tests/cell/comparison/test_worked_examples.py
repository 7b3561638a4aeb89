"""Every figure of the cell's results, on cells so small that it is known by hand."""

from typing import NamedTuple

import numpy as np
import pytest
from known_cells import MBPS, RATES_1_AND_4, cell, packets

import lofi_gym
from lofi_gym.cell.model.metrics import FIGURES
from lofi_gym.cell.presets import PRESETS
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.settings import Scenario

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


def timetable(*slots):
    """A scheduler that serves the listed users in each slot."""

    def scheduler(observation):
        return np.isin([0, 1], slots[int(observation["slots_done"][0])])

    return scheduler


def serving(*users):
    """A scheduler that serves these users whenever they have data."""

    def scheduler(observation):
        return (observation["queue"] > 0) & np.isin(range(len(observation["queue"])), users)

    return scheduler


def at_index_13(*users):
    """The scheme carries 3.32 bit/s/Hz. It surely fails at 9.5 dB, and succeeds at twice that."""

    def scheduler(observation):
        return lofi_gym.Allocation(serving(*users)(observation), mcs=[13, 13])

    scheduler.action = "allocation"
    return scheduler


def on_two_of_four_subbands(observation):
    return np.array([[1, 1], [0, 1], [0, 0], [0, 0]], bool)


def with_margins(observation):
    margins = [[1, 0.5], [0, -1], [0.9, -0.9], [1, 0]][int(observation["slots_done"][0])]
    return np.array([[0, 0], margins], np.float32)


with_margins.action = "weights+margin"


def asking_three_times(observation, evaluator):
    evaluator(np.array([[1, 0], [0, 1], [1, 1]], bool))
    return np.ones(2, bool)


class Example(NamedTuple):
    keywords: dict
    scheduler: object
    wanted: dict
    baseline: object = serving(0)
    wanted_of_baseline: dict | None = None


BOTH = [0, 1]
EXAMPLES = {
    # The throughputs are (0.5, 2) in the first 2 slots, (1, 4) in the last 3, and (0.8, 3.2) in
    # all 5. The baseline's are (1, 1.6).
    "full buffers": Example(
        cell(RATES_1_AND_4, warmup=2, horizon=5) | {"overhead": 0.25},
        timetable([1], [1], BOTH, [], BOTH, BOTH, BOTH),
        {
            "throughput": 4,
            "throughput_mbps": 4 * MBPS,
            "geomean": 1.6,
            "geomean_mbps": 1.6 * MBPS,
            "spectral_efficiency": 4 * MBPS / 20,
            "p5": 0.8 + 0.05 * 2.4,
            "p5_spectral_efficiency": (0.8 + 0.05 * 2.4) * MBPS / 20,
            "fairness": 2**2 / ((0.8**2 + 3.2**2) / 2),
            "layers": 8 / 5,
            "utilization": 4 / 5,
            "drift": (2 - 1) * MBPS,
            **dict.fromkeys(["miss_rate", "delay", "upt_mbps", "bler", "queue_growth"]),
        },
        timetable([], [], BOTH, BOTH, [0], [0], [0]),
        {
            "throughput": 2.6,
            "throughput_mbps": 2.6 * MBPS,
            "geomean": 1.6**0.5,
            "geomean_mbps": 1.6**0.5 * MBPS,
            "spectral_efficiency": 2.6 * MBPS / 20,
            "p5": 1 + 0.05 * 0.6,
            "fairness": 1.3**2 / ((1 + 1.6**2) / 2),
        },
    ),
    "a starved user": Example(
        cell(RATES_1_AND_4, horizon=2),
        serving(1),
        {"geomean": (0.001 * 4) ** 0.5, "throughput_mbps": 80, "spectral_efficiency": 4},
    ),
    "subbands": Example(
        cell(RATES_1_AND_4, horizon=2, subbands=4),
        on_two_of_four_subbands,
        {"throughput": (1 + 4 + 4) / 4, "layers": 3 / 4, "utilization": 2 / 4},
    ),
    # User 0: a file of the warm-up holds up the next, which has a delay of 2 and a UPT of 0.5. The
    # last is unfinished, with 3 delivered in 3 slots. User 1: delays 1, 2, 3 and UPTs 2, 3, 4.
    # A rate of 1 is 10 Mbit/s. The baseline leaves user 0's files waiting for 8 and 3 slots.
    "files": Example(
        cell(RATES_1_AND_4, warmup=1, horizon=8)
        | {"bandwidth_mhz": 10, "traffic": packets({0: 2, 1: 1, 6: 6}, {2: 2, 3: 6, 5: 12})},
        serving(0, 1),
        {
            "delay": (2 + 3 + 1 + 2 + 3) / 5,
            "delay_ms": 1.1,
            "upt_mbps": (5 + 10 + 20 + 30 + 40) / 5,
            "upt_p5_mbps": 7.5 + 0.05 * (30 - 7.5),
            "upt_median_mbps": 7.5 + 0.5 * (30 - 7.5),
            "upt_p95_mbps": 7.5 + 0.95 * (30 - 7.5),
            "throughput_mbps": 10 * (5 + 20) / 8,
            "drift": 3 - (2 + 1 + 2) / 3,
            "queue_growth": (18 - 15) / 18,
        },
        serving(1),
        {"delay": (8 + 3 + 1 + 2 + 3) / 5, "delay_ms": 1.7, "upt_mbps": (20 + 30 + 40) / 5},
    ),
    # Only the packet of size 3 is missed, with 2 delivered. That of slot 7 is not yet due. The
    # third user has no packet, so it is neither satisfied nor unsatisfied.
    "deadlines": Example(
        cell([1, 15, 3], horizon=8)
        | {"deadline": 2, "traffic": packets({0: 1, 4: 3}, {1: 6, 5: 2, 7: 1}, {})},
        serving(0, 1),
        {
            "miss_rate": 1 / 4,
            "satisfied": 1 / 2,
            "delay": (1 + 2 + 2 + 1 + 1) / 5,
            "throughput": (1 + 2 + 6 + 2 + 1) / 8,
            "drift": 1 / 2 - 0 / 2,
            **dict.fromkeys(["late_frames", "upt_mbps", "upt_p5_mbps", "queue_growth"]),
        },
        serving(0),
        {"miss_rate": 3 / 4, "satisfied": 0, "delay": (1 + 2 + 2 + 2 + 1) / 5},
    ),
    # User 0's block fails in the packet's only slot, and is received in the next.
    "a retransmission": Example(
        cell([10**0.95, 100], horizon=4)
        | {"link": "mcs", "harq": 2, "deadline": 1, "traffic": packets({0: 3}, {0: 2, 1: 2, 2: 2})},
        at_index_13(0, 1),
        {
            "bler": 1 / 4,
            "miss_rate": 1 / 4,
            "throughput_mbps": 20 * (3 + 6) / 4,
            "late_throughput_mbps": 20 * 3 / 4,
        },
        at_index_13(1),
        {"throughput_mbps": 20 * 6 / 4, "late_throughput_mbps": 0},
    ),
    "video": Example(
        cell([15, 15], horizon=80) | {"traffic": "xr"},
        serving(),
        {"late_frames": 1, "satisfied": 0},
        serving(0, 1),
        {"late_frames": 0, "satisfied": 1},
    ),
    "margins": Example(
        cell([1e4, 1e4], horizon=4) | {"link": "mcs"},
        with_margins,
        {"saturated_margins": 3 / 8, "bler": 0, "throughput": 2 * 8 * 916.5 / 1024},
    ),
    "a search": Example(
        cell(RATES_1_AND_4, warmup=3, horizon=2), asking_three_times, {"evaluations": 3}
    ),
}


def compared(example, drops=1, **keywords):
    schedulers = {"mine": example.scheduler, "other": example.baseline}
    return lofi_gym.evaluate(
        schedulers, baseline="other", realizations=drops, **example.keywords | keywords
    )


def assert_has(row, wanted):
    """None stands for a figure that does not apply."""
    assert {field: row[field] for field in wanted} == pytest.approx(wanted)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_worked_example(name):
    example = EXAMPLES[name]
    results, theirs = compared(example), example.wanted_of_baseline or {}
    differences = {f"{k}_vs_baseline": example.wanted[k] - value for k, value in theirs.items()}
    for mine, other in results.rows, results.summary:
        assert_has(mine, example.wanted | differences)
        assert_has(other, theirs | dict.fromkeys(differences, 0))


@pytest.mark.parametrize("name", ["full buffers", "files", "deadlines"])
def test_a_mean_over_equal_drops_is_that_of_one(name):
    wanted = EXAMPLES[name].wanted
    means = {k: v for k, v in wanted.items() if k not in FIGURES or not FIGURES[k].users}
    assert_has(compared(EXAMPLES[name], drops=3).row("mine"), means)


def test_every_figure_has_a_worked_example():
    """A value of 0 does not count, because it would hide a wrong unit or sign."""
    known = set()
    for example in EXAMPLES.values():
        known |= {field for field, value in example.wanted.items() if value}
        theirs = example.wanted_of_baseline or {}
        known |= {f"{k}_vs_baseline" for k, value in theirs.items() if value != example.wanted[k]}
    assert set(FIGURES) - known == set()
    summary = compared(EXAMPLES["files"]).summary[0]
    assert {field[:-3] for field in summary if field.endswith("_ci")} == known


def test_a_quantile_is_over_the_users_of_all_training_seeds():
    """The users' mean UPTs are 7.5 and 30 under one seed, and 0 and 30 under the other."""
    files = EXAMPLES["files"]
    row = compared(files._replace(scheduler=[files.scheduler, files.baseline])).row("mine")
    assert_has(row, {"upt_p5_mbps": 0.15 * 7.5, "upt_median_mbps": 18.75, "upt_p95_mbps": 30})
    assert_has(row, {"upt_mbps": (21 + 18) / 2, "upt_mbps_vs_baseline": 1.5})


def test_the_time_is_per_slot_and_relative_to_random(monkeypatch):
    now = [0.0]

    def clock():
        now[0] += 1e6  # so long that the real time of the soundings is nothing beside it
        return now[0]

    def slow(observation):
        now[0] += 5e6
        return np.ones(2, bool)

    monkeypatch.setattr(runner, "clock", clock)
    row = compared(Example(cell(RATES_1_AND_4, warmup=2, horizon=3), slow, {}), drops=2).rows[0]
    # `random` decides for both drops at once.
    assert (row["seconds"], row["relative_time"]) == pytest.approx((6e6, 12), rel=1e-3)


def test_each_figure_is_shown_in_the_unit_of_its_name():
    units = {"delay": "slots", "fairness": "", "layers": "", "evaluations": ""}
    shares = "miss_rate late_frames satisfied bler utilization saturated_margins".split()
    rates = "geomean throughput p5 spectral_efficiency p5_spectral_efficiency".split()
    units |= dict.fromkeys(shares, "%") | dict.fromkeys(rates, "bit/s/Hz")
    for field, figure in FIGURES.items():
        unit = {"mbps": "Mbit/s", "ms": "ms"}.get(field.split("_")[-1]) or units[field]
        shown = figure.shown(field)
        assert shown.header.partition(", ")[2] == unit, field
        assert shown.scale == (100 if field in shares else 1), field


def in_every_fourth_slot(observation):
    return (observation["queue"] > 0) & (observation["slots_done"] % 4 == 0)


HEADLINES = {
    "geomean": {},
    "geomean_mbps": {"overhead": 0.25},
    "miss_rate": {"traffic": "packets", "load": 3, "packet_size": 6, "deadline": 4},
    "delay": {"traffic": "files", "load": 3, "packet_size": 6},
    "upt_mbps": {"traffic": "ftp", "load_mbps": 60, "file_mb": 0.0075},
    "late_frames": {"traffic": "xr", "bitrate_mbps": 25},
}


@pytest.mark.parametrize("headline", HEADLINES)
def test_serving_at_once_is_better_by_every_headline(headline):
    assert set(HEADLINES) == {Scenario(**keywords).headline for keywords in PRESETS.values()}
    example = Example(cell([15, 15], horizon=60, traces=4), serving(0, 1), {}, in_every_fourth_slot)
    results = compared(example, drops=6, **HEADLINES[headline])
    assert results.about["objective"] == headline
    assert "mine, your best, beats other" in " ".join(str(results).split())
    # Training keeps the checkpoint with the lowest loss.
    mine, other = (runner.loss({headline: v}, headline) for v in results.per_channel[headline])
    assert mine < other
