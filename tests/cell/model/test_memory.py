"""A user's callable gives a batch what it gives each drop, or the user is told."""

import functools
import threading
import warnings

import numpy as np
import pytest

import lofi_gym

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
CELL = {"channels": "city-sub6", "antennas": 6, "users": 7, "layers": 3, "horizon": 5}
SCRIPT = """
import numpy as np
LEVEL = 0.25
def level(given):
    return np.full(7, LEVEL) if "queue" in given else LEVEL
"""


def as_scheduler(function):
    """A function that starts an episode of three drops, and one that gives the next answers."""
    env = lofi_gym.MuMimoCellVectorEnv(3, **CELL)
    policy, seen = lofi_gym.make_policy(function, preset="cell"), {}

    def step():
        action = policy.predict(seen)[0]
        seen.update(env.step(action)[0])
        return action[:, 0].tolist()

    return lambda: seen.update(env.reset(seed=0)[0]), step


def as_reward(function):
    env = lofi_gym.MuMimoCellVectorEnv(3, **CELL, reward=function)
    return lambda: env.reset(seed=0), lambda: env.step(np.zeros((3, 7)))[1].tolist()


def shaped(value, given):
    return np.full(7, value) if "queue" in given else value


class Counting:
    step = 0.125

    def reset(self):
        self.count = 0

    def __call__(self, given):
        self.count += 1
        return shaped(self.count * self.step, given)


uses = pytest.mark.parametrize("use", [as_scheduler, as_reward])


@uses
def test_a_scripts_global_variable_is_read_at_each_call(use):
    script = {"__name__": "__main__"}
    exec(SCRIPT, script)
    reset, step = use(script["level"])
    reset()
    assert step() == [0.25] * 3
    script["LEVEL"] = 0.5
    assert step() == [0.5] * 3


@uses
@pytest.mark.parametrize("form", [lambda f: f, lambda f: f.__call__, functools.partial])
def test_each_episode_copies_an_object_as_it_then_is(use, form):
    counting = Counting()
    reset, step = use(form(counting))
    for counting.step in 0.125, 0.25:
        reset()
        assert [step(), step()] == [[counting.step] * 3, [2 * counting.step] * 3]


def imported(given):
    imported.count += 1
    return shaped(imported.count / 100, given)


@uses
def test_a_memory_that_cannot_be_copied_is_refused(use, monkeypatch):
    monkeypatch.setattr(imported, "reset", lambda: vars(imported).update(count=0), raising=False)
    locked = Counting()
    locked.lock = threading.Lock()
    for function in imported, locked:
        reset, step = use(function)
        with pytest.raises(ValueError, match="each drop of a batch needs a copy"):
            reset()
            step()


@uses
def test_a_callable_without_reset_is_warned_of_unless_it_is_stateless(use):
    class Level:
        value = 0.25

        def __call__(self, given):
            return shaped(self.value, given)

    level = Level()
    for function in level, lambda given: level(given):
        reset, step = use(function)
        with pytest.warns(UserWarning, match="stateless = True"):
            reset()
            step()
    level.stateless = True
    reset, step = use(level)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        reset()
        step()
        level.value = 0.5
        assert step() == [0.5] * 3


@uses
@pytest.mark.parametrize("form", [lambda f: f, functools.partial])
def test_each_drop_has_its_own_variables_of_a_closure(use, form):
    count, calls = 0, []

    def counting(given):
        nonlocal count
        count += 1
        calls.append(0)
        return shaped((count + len(calls)) / 16, given)

    reset, step = use(form(counting))
    reset()
    assert [step(), step()] == [[0.125] * 3, [0.25] * 3]
