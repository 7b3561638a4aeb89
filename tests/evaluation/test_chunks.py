"""What a scheduler's time includes."""

import time

import numba
from numba.core import event

import lofi_gym


def test_no_scheduler_pays_for_compilation_or_is_called_to_warm_up(monkeypatch):
    """The clock is made up: a call takes a millisecond, and a compilation a minute."""
    now, calls = [0.0], []
    for module, name in (time, "perf_counter"), (event, "timer"):
        monkeypatch.setattr(module, name, lambda: now[0])

    class SlowCompiler(event.Listener):
        def on_start(self, started):
            now[0] += 60

        def on_end(self, ended):
            pass

    not_yet_compiled = numba.njit(lambda: 0)

    def mine(evaluator):
        calls.append(not_yet_compiled())
        now[0] += 1e-3
        return evaluator.random_schedule()

    policy = type(lofi_gym.make_policy("random"))
    prepare = policy.prepare

    def taking_time(self, case):  # the unit of relative times must not be zero
        now[0] += 1e-3
        prepare(self, case)

    monkeypatch.setattr(policy, "prepare", taking_time)
    with event.install_listener("numba:compile", SlowCompiler()):
        results = lofi_gym.evaluate([mine], channels="geometric", realizations=5, snr_db=20)
    assert len(calls) == 5 and abs(results.rows[0]["seconds"] - 1e-3) < 1e-6
