"""Jobs, clusters, lost workers and kills change no number."""

import json
import threading

import numpy as np
import pytest
from conftest import ROOT
from twins import gaussian, untimed, wait_for

import lofi_gym

SWEEP = {"antennas": 8, "users": 8, "realizations": 150, "repeats": 2, "snr_db": (10, 20, 30)}
CHUNKS = 2 * 2 * 3
# It waits at 30 dB for as long as the file `hold` exists, so a test can strike in mid-sweep.
MODULE = """
import os, pathlib, time
import numpy as np
HERE = pathlib.Path(__file__).parent

def scheduler(evaluator):
    while np.sum(np.abs(evaluator.channel) ** 2) > 8000 and (HERE / "hold").exists():
        (HERE / f"{os.getpid()}.waiting").touch()
        time.sleep(0.02)
    return max((evaluator.random_schedule() for _ in range(2)), key=evaluator)
"""

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def names(tmp_path, monkeypatch):
    module = f"mine_{abs(hash(tmp_path))}"
    (tmp_path / f"{module}.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    return ["none", "lofi++:2", "anneal:10", "ppo:3", f"{module}:scheduler"]


@pytest.fixture
def same_as_one_job(names):
    wanted = lofi_gym.evaluate(names, **SWEEP)

    def check(results):
        assert not results.errors
        assert untimed(results) == untimed(wanted)
        for metric, values in wanted.per_channel.items():
            np.testing.assert_array_equal(results.per_channel[metric], values)

    return check


def test_two_jobs(names, same_as_one_job):
    same_as_one_job(lofi_gym.evaluate(names, **SWEEP, jobs=2))


def test_a_dask_cluster_and_the_loss_of_a_worker(names, same_as_one_job, tmp_path, python):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        flags = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [
            python("-m", "distributed.cli.dask_worker", address, *flags, start=True) for _ in "12"
        ]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2, workers[0])
            same_as_one_job(lofi_gym.evaluate(names, **SWEEP, cluster=address))

            def kill_a_busy_worker():
                try:
                    wait_for(lambda: any(tmp_path.glob("*.waiting")))
                    busy = int(next(tmp_path.glob("*.waiting")).stem)
                    next(worker for worker in workers if worker.pid == busy).kill()
                finally:
                    (tmp_path / "hold").unlink()

            (tmp_path / "hold").touch()
            threading.Thread(target=kill_a_busy_worker, daemon=True).start()
            same_as_one_job(lofi_gym.evaluate(names, **SWEEP, cluster=address))
            assert sorted(worker.poll() is None for worker in workers) == [False, True]
        finally:
            for worker in workers:
                worker.kill()
                worker.communicate()


def test_a_killed_sweep_goes_on(names, same_as_one_job, tmp_path, python):
    (tmp_path / "hold").touch()
    flags = [
        "--antennas",
        "8",
        "--users",
        "8",
        "--realizations",
        "150",
        "--repeats",
        "2",
        "--snr",
        "10",
        "20",
        "30",
        "--out",
        "out",
    ]
    with python(ROOT / "evaluate.py", *flags, "--schedulers", *names, start=True) as process:
        try:
            wait_for(lambda: any(tmp_path.glob("*.waiting")), process)
        finally:
            process.kill()
    (tmp_path / "hold").unlink()
    damaged, whole = sorted(tmp_path.glob("out/chunks/*_0.npz"))[:2]
    damaged.write_bytes(damaged.read_bytes()[:100])
    stamp = whole.stat().st_mtime_ns
    same_as_one_job(lofi_gym.evaluate(names, **SWEEP, out=tmp_path / "out", resume=True))
    assert whole.stat().st_mtime_ns == stamp
    assert len(list(tmp_path.glob("out/chunks/*_0.npz"))) == CHUNKS


def test_other_results_are_never_overwritten_or_mixed_in(tmp_path, rng):
    def run(**changes):
        keywords = {
            "schedulers": {"mine": "lofi:1"},
            "channels": channels,
            "axes": "nbu",
            "snr_db": 10,
        }
        return lofi_gym.evaluate(**keywords | changes, out=tmp_path)

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    channels = gaussian(rng, 5, 16, 16)
    first = run(schedulers={"mine": lambda evaluator: evaluator.random_schedule()})
    before = files()
    changed = {"mine": lambda evaluator: np.arange(16) % 2}
    for changes, message in [
        ({"schedulers": changed, "seed": 1}, "another configuration .seed 0, not 1"),
        ({"schedulers": changed}, "mine no longer gives"),
        ({"schedulers": changed, "channels": 2 * channels[::-1]}, "other channels"),
    ]:
        with pytest.raises(ValueError, match=message):
            run(**changes)
    with pytest.raises(ValueError, match="other results"):
        lofi_gym.evaluate(["sus"], realizations=2).save(tmp_path)
    assert files() == before
    assert json.loads(before[tmp_path / "results.json"])["rows"] == first.rows


def test_a_strangers_file_is_not_overwritten(tmp_path):
    (tmp_path / "results.json").write_text("mine")
    with pytest.raises(ValueError, match="from elsewhere"):
        lofi_gym.evaluate(["sus"], realizations=2, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_what_cannot_go_to_a_worker_is_named():
    lock = threading.Lock()
    with pytest.raises(ValueError, match="locked cannot be sent"):
        lofi_gym.evaluate({"locked": lambda evaluator: lock}, jobs=2)


def test_global_generators_repeat_on_a_worker_with_threads():
    distributed = pytest.importorskip("distributed")

    def careless(evaluator):
        __import__("time").sleep(1e-4)  # lets the other thread in
        return np.random.permutation(np.arange(8) % 2)

    options = SWEEP | {"schedulers": [careless], "realizations": 40}
    local = {"processes": False, "host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        threaded = lofi_gym.evaluate(**options, cluster=cluster.scheduler_address)
    assert untimed(threaded) == untimed(lofi_gym.evaluate(**options))
