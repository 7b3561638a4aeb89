"""By default the command uses all cores, and gives the numbers of one process."""

import os
import sys
import threading

import numpy as np
import pytest
from twins import untimed

import lofi_gym
from lofi_gym.evaluation import chunks, forking, workers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
PARTITION = {"channels": "geometric", "users": 8, "realizations": 110, "snr_db": (10, 30)}
CELL = {"preset": "deadlines", "channels": "geometric", "realizations": 3, "horizon": 20}


@pytest.fixture(autouse=True)
def players(monkeypatch, tmp_path):
    """Gives the processes that have played each name, on a machine with three cores."""
    attempt = chunks._attempt

    def logged(play, name):
        (tmp_path / f"{name}.{os.getpid()}").touch()
        return attempt(play, name)

    monkeypatch.setattr(chunks, "_attempt", logged)
    monkeypatch.setattr(forking, "cores", lambda: 3)
    monkeypatch.setattr(forking, "is_safe", lambda: True)  # earlier tests leave idle threads
    return lambda name: {int(path.suffix[1:]) for path in tmp_path.glob(f"{name}.*")}


@pytest.mark.parametrize(("names", "options"), [(["sus", "ppo:3"], PARTITION), (["pf"], CELL)])
def test_all_cores_give_the_numbers_of_one(players, names, options):
    alone, shared = (lofi_gym.evaluate(names, **options, jobs=jobs) for jobs in (1, None))
    assert untimed(shared) == untimed(alone) and players(names[0]) - {os.getpid()}
    for metric, values in alone.per_channel.items():
        np.testing.assert_array_equal(shared.per_channel[metric], values)


def test_a_users_scheduler_stays_in_this_process_with_its_generator(players):
    def run(jobs):
        rng, lock = np.random.default_rng(1), threading.Lock()

        def mine(evaluator):
            with lock:  # which cannot be sent to a worker
                return rng.permutation(np.arange(8) % 2)

        return untimed(lofi_gym.evaluate([mine, "sus"], **PARTITION, jobs=jobs))

    assert run(None) == run(1)
    assert players("mine") == {os.getpid()} < players("sus")


def test_without_forks_short_work_starts_no_process(players, monkeypatch):
    monkeypatch.setattr(forking, "is_safe", lambda: False)
    monkeypatch.setattr(workers, "_SECONDS_BEFORE_NEW_PROCESSES", np.inf)
    short = lofi_gym.evaluate(["sus"], **PARTITION, jobs=None)
    assert players("sus") == {os.getpid()}
    handed_over = []

    def on_cores(count, parcel, chunks):
        return (handed_over.append(chunk) or workers._work(parcel, chunk) for chunk in chunks)

    monkeypatch.setattr(workers, "_SECONDS_BEFORE_NEW_PROCESSES", -1)
    monkeypatch.setattr(workers, "_on_cores", on_cores)
    assert untimed(lofi_gym.evaluate(["sus"], **PARTITION, jobs=None)) == untimed(short)
    assert len(handed_over) >= 3


def test_a_killed_worker_is_an_error_and_no_hang():
    with pytest.raises(ValueError, match="a worker was killed"):
        forking.mapped(2, os._exit, [1, 1])
