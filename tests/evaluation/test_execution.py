"""Saved work is reused only where it is known to still hold."""

import random
import time
from typing import NamedTuple

import numpy as np
import pytest
from conftest import noted
from twins import untimed

import lofi_gym

pytestmark = pytest.mark.usefixtures("no_figures")
SMALL = {"antennas": 8, "users": 8, "realizations": 40, "snr_db": (10, 20)}


def loud_only(change):
    """A scheduler that `change()` alters only at high SNR, and so not in the first chunk."""

    def scheduler(evaluator):
        loud = np.sum(np.abs(evaluator.channel) ** 2) > 500
        return np.roll(np.arange(8) // 4, change() * loud)

    return scheduler


def with_a_named_tuple(shift):
    class Rule(NamedTuple):
        def turn(self):
            return shift

    rule = Rule()
    return loud_only(lambda: rule.turn())


def with_a_dict(shift):
    class Table(dict):
        def __missing__(self, key):
            return shift

    table = Table()
    return loud_only(lambda: table["shift"])


def with_a_generator(shift):
    generator = random.Random(shift)
    return loud_only(lambda: generator.getstate()[1][1] % 7)


@pytest.mark.parametrize("make", [with_a_named_tuple, with_a_dict, with_a_generator])
def test_changed_code_is_never_answered_with_old_numbers(tmp_path, make):
    lofi_gym.evaluate([make(0)], **SMALL, out=tmp_path)
    with pytest.raises(ValueError, match="scheduler no longer gives"):
        lofi_gym.evaluate([make(1)], **SMALL, out=tmp_path)


def test_a_users_work_is_reused_on_request_only_and_with_a_note(tmp_path):
    calls = []

    def mine(evaluator):
        calls.append(np.linalg.solve(np.eye(2), np.ones(2)))
        return evaluator.random_schedule()

    def run(**options):
        calls.clear()
        return lofi_gym.evaluate([mine, "ppo-ber"], **SMALL, out=tmp_path, **options)

    first, count = run(), len(calls)
    again = run()
    assert len(calls) == count and again.row("ppo-ber") == first.row("ppo-ber")
    assert noted(again, "not reused for mine") and noted(again, "ppo-ber, random")
    resumed = run(resume=True)
    assert not calls and untimed(resumed) == untimed(first)
    assert noted(lofi_gym.load_results(tmp_path), "--resume reused saved work of mine,")


def test_resume_does_not_hide_new_weights(tmp_path):
    agent, options = lofi_gym.make_policy("ppo"), SMALL | {"estimator": lambda pilots, _: pilots}
    lofi_gym.evaluate([agent], **options, out=tmp_path)
    for weights in agent.network.parameters():
        weights.data *= -1
    with pytest.raises(ValueError, match="ppo no longer gives"):
        lofi_gym.evaluate([agent], **options, out=tmp_path, resume=True)


def test_code_that_reads_a_file_is_run_again(tmp_path):
    def run(content):
        (tmp_path / "shift").write_text(content)
        scheduler = loud_only(lambda: int((tmp_path / "shift").read_text()))
        return lofi_gym.evaluate([scheduler], **SMALL, out=tmp_path / "out")

    first, again = run("0"), run("0")
    assert untimed(first) == untimed(again) and first.rows[0]["seconds"] != again.rows[0]["seconds"]
    assert noted(again, "not reused for scheduler")
    with pytest.raises(ValueError, match="no longer gives"):
        run("1")


@pytest.mark.parametrize("part", ["objective", "estimator"])
def test_a_changed_objective_or_estimator_is_found(tmp_path, part):
    def run(factor):
        own = {
            "objective": lambda sinr: sinr.min() * (factor if sinr.max() > 60 else 1),
            "estimator": lambda pilots, variance: pilots * factor,
        }
        return lofi_gym.evaluate(["sus"], **SMALL, **{part: own[part]}, out=tmp_path)

    run(1)
    with pytest.raises(ValueError, match="no longer gives"):
        run(2)


@pytest.mark.parametrize("problem", [SMALL, {"preset": "cell", "realizations": 2, "horizon": 5}])
def test_a_stop_within_a_chunk_keeps_the_schedulers_that_are_done(tmp_path, monkeypatch, problem):
    """The clock is made up: each call of a scheduler takes a minute."""
    now, calls, stops = [0.0], [], [True]
    real_clock = time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: real_clock() + now[0])

    def answer(seen):
        now[0] += 60
        return np.ones(len(seen["queue"]), float) / 2 if "preset" in problem else np.arange(8) % 2

    def first(seen):
        calls.append(seen)
        return answer(seen)

    def second(seen):
        if stops:
            raise KeyboardInterrupt
        return answer(seen)

    options = problem | {"channels": "geometric"}
    with pytest.raises(KeyboardInterrupt):
        lofi_gym.evaluate([first, second], **options, out=tmp_path)
    stops.clear()
    resumed = lofi_gym.evaluate([first, second], **options, out=tmp_path, resume=True)
    in_both_runs = len(calls)
    assert untimed(resumed) == untimed(lofi_gym.evaluate([first, second], **options))
    assert len(calls) == 2 * in_both_runs
