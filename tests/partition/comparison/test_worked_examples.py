"""Every figure of the partition's results, on a channel so small that it is known by hand.

Users 0 and 1 are orthogonal, and so are 2 and 3. The two pairs are 45 degrees apart. So under zero
forcing a user keeps its SNR beside its partner, and half of it beside another user.
"""

import numpy as np
import pytest
from scipy.stats import norm

import lofi_gym
from lofi_gym.evaluation import chunks

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
DIRECTIONS = np.array([[1, 0, 0.5**0.5, 0.5**0.5], [0, 1, 0.5**0.5, -(0.5**0.5)]], complex)
SNRS = np.array([6, 30, 14, 30])  # at an SNR of 20, their mean
HALF_DB = 10 * np.log10(2)


def apart(evaluator):
    return [0, 0, 1, 1]


def mixed(evaluator):
    evaluator([[0, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]])
    return [0, 1, 0, 1]


def compared(powers=SNRS, schedulers=(mixed, apart), **keywords):
    setting = {
        "channels": (DIRECTIONS * np.sqrt(powers))[None],
        "axes": "nbu",
        "snr_db": 10 * np.log10(20),
        "estimator": "perfect",
        "power_control_db": None,
        "receiver": "zf",
        "modulation": "qpsk",
        "baseline": "apart",
    }
    return lofi_gym.evaluate(list(schedulers), **setting | keywords)


def four_times_too_strong(pilots, noise_variance):
    """It changes no equalizer's direction, so only the believed SINRs rise."""
    return np.broadcast_to(2 * DIRECTIONS * np.sqrt(SNRS), pilots.shape).copy()


def ber_of_qpsk(*sinrs):
    return norm.sf(np.sqrt(sinrs)).mean()


# `mixed` achieves the SINRs 3, 15, 7 and 15, and believes in 12, 60, 28 and 60.
BELIEVED_RATES = np.log2([13, 61, 29, 61])
ROW = {
    "ber": ber_of_qpsk(3, 15, 7, 15),
    "ber_vs_baseline": ber_of_qpsk(3, 15, 7, 15) - ber_of_qpsk(6, 30, 14, 30),
    "min_sinr_db": 10 * np.log10(12),
    "min_sinr_db_vs_baseline": -HALF_DB,
    "achieved_min_sinr_db": 10 * np.log10(3),
    "achieved_min_sinr_db_vs_baseline": -HALF_DB,
    "sum_rate": BELIEVED_RATES.sum() / 2,
    "achieved_sum_rate": (2 + 4 + 3 + 4) / 2,
    "fairness": BELIEVED_RATES.sum() ** 2 / (4 * np.sum(BELIEVED_RATES**2)),
    "gap": HALF_DB,
    "gap_db": HALF_DB,
    "gap_vs_baseline": HALF_DB,
    "evaluations": 3,
    "proven": 0,
    "reference_proven": 1,
    "snr_db": 10 * np.log10(20),
}
# With equal powers, QPSK has 1% errors where the square root of the SINR is 2.3263.
SUMMARY = {
    "snr_at_target_db": 20 * np.log10(2.3263) + HALF_DB,
    "snr_at_1pct_db": 20 * np.log10(2.3263) + HALF_DB,
    "snr_vs_baseline_db": HALF_DB,
    "evaluations": 3,
    "seeds": 1,
}
TIMES = {"seconds", "relative_time"}


def numbers(entry):
    return {field: value for field, value in entry.items() if type(value) in (int, float)}


def test_every_number_of_a_row():
    results = compared(schedulers=[mixed, apart, "exact"], estimator=four_times_too_strong)
    row, _, exact = map(numbers, results.rows)
    assert {field: row[field] for field in row.keys() - TIMES} == pytest.approx(ROW, rel=1e-5)
    assert (exact["gap"], exact["proven"]) == (0, 1)


def test_every_number_of_a_summary():
    results = compared(np.ones(4), snr_db=[0, 20])
    entry = numbers(results.summary[0])
    found = {field: entry[field] for field in entry.keys() - TIMES}
    assert found == pytest.approx(SUMMARY, abs=0.04)  # interpolated between whole decibels
    assert results.summary[0]["crossing"] == "crosses"


def test_another_target_leaves_the_snr_at_1_percent_null():
    entry = compared(np.ones(4), snr_db=[0, 20], target_ber=norm.sf(10**0.5)).summary[1]
    assert entry["snr_at_target_db"] == pytest.approx(10, abs=1e-3)
    assert entry["snr_at_1pct_db"] is None


def test_a_curve_that_does_not_cross_has_no_snr():
    """1% needs 10.3 dB under `mixed`, and 7.3 dB under `apart`."""
    summary = compared(np.ones(4), snr_db=[8, 9]).summary
    found = [(entry["crossing"], entry["snr_at_target_db"]) for entry in summary]
    assert found == [("above", None), ("below", None)]


@pytest.mark.parametrize(
    ("objective", "gap"),
    [
        ("mean-sinr", HALF_DB),
        ("sum-rate", np.log2(7 * 31 * 15 * 31) - (2 + 4 + 3 + 4)),
        ("sum-mse", 10 * np.log10((1 / 4 + 1 / 8 + 2 / 16) / (1 / 7 + 1 / 15 + 2 / 31))),
        ("ber", 10 * np.log10(ber_of_qpsk(3, 15, 7, 15) / ber_of_qpsk(6, 30, 14, 30))),
    ],
)
def test_the_gap_is_in_the_unit_of_the_objective(objective, gap):
    row = compared(objective=objective).rows[0]
    assert row["gap"] == pytest.approx(gap, rel=1e-5)
    assert row["gap_db"] == (None if objective == "sum-rate" else row["gap"])


def test_the_time_is_per_decision_and_relative_to_random(monkeypatch):
    now = [0.0]

    def clock():
        now[0] += 1  # so every batch takes 1 second more
        return now[0]

    def slow(evaluator):
        now[0] += 5
        return apart(evaluator)

    monkeypatch.setattr(chunks, "clock", clock)
    results = compared(schedulers=[slow, apart], repeats=3, snr_db=[20, 30])
    for entry in results.rows[0], results.summary[0]:
        assert (entry["seconds"], entry["relative_time"]) == (6, 6)


@pytest.mark.parametrize(
    ("keywords", "title"),
    [
        ({"snr_db": [0, 30]}, "SNR for 1% BER"),
        ({"objective": "sum-rate"}, "Gap"),
        ({"objective": "sum-rate", "reference": "off"}, "BER"),
    ],
)
def test_orthogonal_slots_are_better_by_every_deciding_figure(rng, keywords, title):
    shape = 12, 8, 2
    rotations = np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))[0]
    said = " ".join(str(compared(channels=rotations @ DIRECTIONS, **keywords)).split())
    before, verdict, _ = said.partition(": apart, your best, beats mixed")
    assert verdict and before.rpartition(". ")[2].startswith(title)
