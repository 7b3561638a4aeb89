"""By default the command uses all cores, and gives the numbers of one process."""

import os
import sys
import threading
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import pytest
from twins import untimed, wait_for

import lofi_gym
from lofi_gym import _machine
from lofi_gym.evaluation import chunks, processes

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
    monkeypatch.setattr(_machine, "cores", lambda: 3)
    monkeypatch.setattr(processes, "can_fork", lambda: True)  # earlier tests leave idle threads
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


def test_long_chunks_are_divided_without_changing_a_number(monkeypatch):
    whole = lofi_gym.evaluate(["sus", "ppo:3"], **PARTITION)
    monkeypatch.setattr(chunks, "_SECONDS_PER_OUTCOME", 0)
    for jobs in 1, None:
        divided = lofi_gym.evaluate(["sus", "ppo:3"], **PARTITION, jobs=jobs)
        assert untimed(divided) == untimed(whole)


def test_a_killed_worker_is_an_error_and_no_hang():
    with pytest.raises(ValueError, match="a worker was killed"):
        processes.mapped(2, os._exit, [1, 1])


def test_a_worker_that_dies_in_the_middle_of_its_answer_is_an_error():
    def send_half(pipe, message):
        os.write(pipe.fileno(), bytes(message[: len(message) // 2]))
        os._exit(1)

    def answer(size):
        Connection._send = send_half  # in the worker only
        return bytes(size)

    with pytest.raises(ValueError, match="a worker was killed"):
        processes.mapped(2, answer, [1000, 1000])


def test_a_workers_error_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        processes.mapped(2, lambda number: 1 / number, [1, 0])


def test_workers_end_with_a_killed_parent(tmp_path, python):
    script = """
import os, pathlib, time
import lofi_gym

def endless(evaluator):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(150)

lofi_gym.evaluate([endless], channels="geometric", users=4, reference="off", jobs=2)
"""
    parent = python("-c", script, start=True)
    try:
        wait_for(lambda: len(list(tmp_path.glob("*.pid"))) == 2, parent)
    finally:
        parent.kill()
        parent.stderr.close()
        parent.wait()

    def has_ended(pid):
        try:
            return ") Z " in Path(f"/proc/{pid}/stat").read_text()
        except OSError:
            return True

    wait_for(lambda: all(has_ended(path.stem) for path in tmp_path.glob("*.pid")))
