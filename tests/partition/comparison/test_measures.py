"""The achieved figures, the crossing, the budget and the kept schedules."""

import numpy as np
import pytest
import twins
from conftest import noted
from twins import gaussian

import lofi_gym

SMALL = {"antennas": 8, "users": 8, "realizations": 40, "snr_db": (10, 20)}
GEOMETRIC = {"antennas": 8, "users": 8, "realizations": 40, "channels": "geometric"}


def test_achieved_is_the_estimates_equalizer_on_the_true_channel(rng):
    channels, schedule = gaussian(rng, 6, 4, 6), np.arange(6) % 2
    wrong = channels + 0.4 * gaussian(rng, 6, 4, 6)
    row = lofi_gym.evaluate(
        {"mine": lambda e: schedule},
        channels=channels,
        axes="nbu",
        snr_db=15,
        power_control_db=None,
        estimator=lambda p, v: wrong,
    ).rows[0]
    sinr = np.empty((6, 6))
    for n, (h, estimate) in enumerate(zip(channels, wrong, strict=True)):
        noise = np.linalg.norm(h) ** 2 / 8 / 10**1.5
        for own in schedule == 0, schedule == 1:
            w = twins.equalizer(estimate[:, own], noise)
            heard = np.abs(w.conj().T @ h[:, own]) ** 2
            rest = heard.sum(axis=1) - heard.diagonal() + noise * np.linalg.norm(w, axis=0) ** 2
            sinr[n, own] = heard.diagonal() / rest
    assert row["achieved_min_sinr_db"] == pytest.approx(
        np.mean(10 * np.log10(sinr.min(axis=1))), abs=1e-4
    )
    assert row["achieved_sum_rate"] == pytest.approx(
        np.log2(1 + sinr).sum(axis=1).mean() / 2, rel=1e-5
    )
    assert row["min_sinr_db"] > row["achieved_min_sinr_db"] + 3


def test_the_crossing_does_not_depend_on_the_grid():
    fine, usual, coarse = (
        lofi_gym.evaluate(["lofi++:4"], snr_db=grid, reference="off").summary[0]
        for grid in (range(17, 28), (5, 10, 15, 20, 25, 30), (0, 30))
    )
    for entry in usual, coarse:
        assert entry["snr_at_1pct_db"] == pytest.approx(fine["snr_at_1pct_db"], abs=0.01)
        assert entry["snr_at_1pct_db_ci"] == pytest.approx(fine["snr_at_1pct_db_ci"], abs=0.2)


def test_another_target_and_baseline():
    results = lofi_gym.evaluate(
        {"mine": "exact", "theirs": "sus"}, baseline="theirs", target_ber=0.05, **GEOMETRIC
    )
    mine, theirs = results.summary
    assert mine["snr_at_1pct_db"] is None and "SNR for 5% BER" in str(results)
    assert mine["snr_vs_baseline_db"] == pytest.approx(
        mine["snr_at_target_db"] - theirs["snr_at_target_db"]
    )
    around = np.floor(mine["snr_at_target_db"]) + np.arange(2)
    before, after = (
        row["ber"] for row in lofi_gym.evaluate(["exact"], snr_db=around, **GEOMETRIC).rows
    )
    assert before > 0.05 >= after


def test_the_budget_is_applied_or_noted():
    results = lofi_gym.evaluate(["ppo", "guided", "lofi++", "ppo:3", "lofi:3"], **SMALL, budget=4)
    assert [entry["evaluations"] for entry in results.summary] == [4, 4, 4, 3, 6]
    assert noted(results, "does not apply to ppo:3, lofi:3")


def test_the_kept_schedules_are_the_ones_that_were_scored(rng):
    channels = gaussian(rng, 5, 4, 6)
    options = {"estimator": "perfect", "power_control_db": None, "snr_db": 10, "schedules": True}
    results = lofi_gym.evaluate(["lofi:2"], channels=channels, axes="nbu", **options)
    for h, schedule, sinr_db in zip(
        channels,
        *(results.per_channel[k][0, 0, 0] for k in ("schedule", "min_sinr_db")),
        strict=True,
    ):
        assert 10 ** (sinr_db / 10) == pytest.approx(
            twins.sinr(h, schedule, np.linalg.norm(h) ** 2 / 80).min(), rel=1e-5
        )


def test_a_rough_ber_is_marked_always_and_noted_where_the_user_chose_the_snr():
    usual = lofi_gym.evaluate(["exact"], channels="city-validation")
    assert usual.row("exact", 30)["rough_ber"] and not usual.row("exact", 20)["rough_ber"]
    assert not usual.notes and "~: rough" in " ".join(usual.all_tables().split())
    chosen = lofi_gym.evaluate(["exact"], channels="city-validation", snr_db=(20, 30))
    assert noted(chosen, "A few channels carry nearly all the bit errors (at 30 dB: exact)")


def test_sus_leaves_the_worst_user_in_its_last_slot():
    """It is the reason that the table gives for its loss to `random`."""
    channels = lofi_gym.load_channels("city-validation").sample(
        np.random.default_rng(0), 200, 16, 16
    )
    channels /= np.linalg.norm(channels, axis=1, keepdims=True)
    sus, random = (lofi_gym.solve(channels, 1e-3, name, seed=0) for name in ("sus", "random"))
    first, last = (np.where(sus.schedule == slot, sus.sinr, np.inf).min(axis=1) for slot in (0, 1))
    assert np.mean(last < first) > 0.8 and np.median(last) < np.median(random.sinr.min(axis=1))
