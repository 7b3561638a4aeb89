"""A user's functions and objects: what they are shown, how they answer, and what they keep."""

import threading
from functools import partial

import numpy as np
import pytest
from small_networks import small

import lofi_gym
from lofi_gym import Allocation
from lofi_gym.network.scheduling.memory import one_for_each_sector
from lofi_gym.phy.gram import from_observed
from lofi_gym.views.encodings import select

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SECTORS, USERS, SUBBANDS, VICTIMS = 3, 4, 2, 5
LENGTH = 2 * USERS + SUBBANDS + VICTIMS


def compared(schedulers, **keywords):
    keywords = {"realizations": 2, "baseline": "pf"} | keywords
    return lofi_gym.evaluate(schedulers, preset="network", **small(**keywords))


def with_attributes(function, **attributes):
    made = partial(function)
    vars(made).update(attributes)
    return made


def throughputs(results):
    assert not results.errors
    return results.per_channel["user_throughput"]


def strongest_two(observation):
    return observation["snr_db"] >= np.sort(observation["snr_db"], axis=-1)[..., -2:-1]


def coordinate(observation):
    return np.r_[np.tanh(observation["snr_db"] / 30), np.zeros(LENGTH - USERS)]


def protecting(observation):
    return Allocation(strongest_two(observation), protection=observation["victim_snr_db"].clip(0))


@pytest.mark.parametrize(
    ("function", "action"),
    [
        (coordinate, "coordinate"),
        (lambda observation: np.tanh(observation["snr_db"] / 30), "weights"),
        (protecting, "allocation"),
    ],
)
def test_an_answer_is_known_by_its_shape(function, action):
    stated = with_attributes(function, action=action)
    guessed, told = throughputs(compared({"guessed": function, "told": stated}))
    np.testing.assert_array_equal(guessed, told)
    policy = lofi_gym.make_policy(stated, preset="network", **small())
    env = lofi_gym.MuMimoNetworkEnv(**small() | policy.env_kwargs)
    observation, _ = env.reset(seed=0)
    answer = policy.predict(observation)[0]
    assert env.step(answer)[4]["served"].any()


def test_protection_counts_and_may_be_left_out_in_some_sectors():
    def sometimes(observation):
        served = strongest_two(observation)
        if observation["victim_index"][0] < USERS:  # never in the first sector
            return Allocation(np.array([served, served]), protection=np.zeros(VICTIMS))
        return {"served": served}

    mask, zero, protected = throughputs(compared([strongest_two, sometimes, protecting]))
    np.testing.assert_allclose(zero, mask)
    assert not np.allclose(protected, mask)


def test_a_function_may_bring_its_own_beams():
    def strongest(observation):
        return observation["snr_db"] == observation["snr_db"].max()

    def matched(observation):
        channel = from_observed(observation["channel"][None])[0]
        beams = channel / np.linalg.norm(channel, axis=1, keepdims=True)
        return Allocation(strongest(observation), beams=beams)

    np.testing.assert_allclose(*throughputs(compared([strongest, matched], harq=1)), rtol=1e-5)


@pytest.mark.parametrize(
    ("of_sector", "of_network"),
    [
        (strongest_two, strongest_two),
        (protecting, protecting),
        (coordinate, lambda o: [coordinate(select(o, c)) for c in range(SECTORS)]),
    ],
)
def test_a_central_function_gets_all_sectors_and_its_row_says_so(of_sector, of_network):
    results = compared({"local": of_sector, "central": with_attributes(of_network, central=True)})
    np.testing.assert_array_equal(*throughputs(results))
    for entries in results.rows, results.summary:
        assert [entry["knows"] for entry in entries] == ["sector", "all estimates"]


def test_each_sector_has_its_own_evaluator():
    def best_user(observation, evaluator):
        alone = evaluator(np.eye(USERS, dtype=bool)).sum(axis=1)
        return alone == alone.max()

    def best_users(observation, evaluators):
        return np.array([best_user(None, evaluator) for evaluator in evaluators])

    results = compared([best_user, with_attributes(best_users, central=True)])
    np.testing.assert_array_equal(*throughputs(results))
    assert [row["evaluations"] for row in results.rows] == [USERS * SUBBANDS] * 2


class Counting:
    """Serves the users in turn, from a counter that is right only if nobody shares it."""

    def __init__(self):
        self.calls = [0]

    def reset(self):
        self.calls[0] = 0

    def __call__(self, observation):
        self.calls[0] += 1
        return np.arange(USERS) == (self.calls[0] - 1) % USERS


class CountingModel(Counting):
    action = "select"

    def predict(self, observation):
        return np.where(self(observation), 1.0, -1.0)[None], None


def by_the_clock(observation):
    return np.arange(USERS) == observation["slots_done"][0] % USERS


by_the_clock.stateless = True


def test_every_sector_has_its_own_memory():
    results = compared([by_the_clock, Counting(), CountingModel()])
    wanted, *found = throughputs(results)
    np.testing.assert_array_equal(found, [wanted] * 2)
    assert not [note for note in results.notes if "stateless" in note]


def closure():
    calls = []

    def counting(observation):
        calls.append(1)
        return np.arange(USERS) == len(calls) % USERS

    return counting


class HoldsClosure(Counting):
    def __init__(self):
        super().__init__()
        self.inner = {"deep": [closure()]}


class Locked:
    action = "select"

    def __init__(self):
        self.lock = threading.Lock()

    def predict(self, observation):
        return np.ones(observation["queue"].shape), None


@pytest.mark.parametrize(
    ("scheduler", "said"),
    [
        (Locked(), "all sectors call it in turn"),
        (partial(closure()), "share what it keeps in global variables"),
    ],
)
def test_a_memory_that_may_be_shared_is_in_the_notes(scheduler, said):
    results = compared({"mine": scheduler}, realizations=1)
    assert not results.errors
    assert [note for note in results.notes if note.startswith("mine: ") and said in note]
    with pytest.warns(UserWarning, match=said):
        lofi_gym.make_policy(scheduler, preset="network", **small())


def test_each_sector_has_its_own_variables_of_a_closure():
    for copy in one_for_each_sector(HoldsClosure(), 3):
        assert copy.inner["deep"][0](None).argmax() == 1


def test_a_memory_that_is_surely_shared_is_refused():
    function, locked = (lambda observation: np.ones(USERS)), Counting()
    function.reset, locked.lock = lambda: None, threading.Lock()
    for scheduler in function, locked:
        with pytest.raises(ValueError, match="each sector needs a copy"):
            compared([scheduler])


def test_a_central_policy_refuses_a_part_of_the_network():
    central = with_attributes(strongest_two, central=True, action="select")
    policy = lofi_gym.make_policy(central, preset="network", **small())
    observation, _ = lofi_gym.MuMimoNetworkEnv(**small()).reset(seed=0)
    for part in 0, slice(2):
        with pytest.raises(ValueError, match="all 3 sectors at once"):
            policy.predict(select(observation, part))


@pytest.mark.parametrize(
    ("answer", "attributes", "said"),
    [
        (np.zeros(7), {}, f"coordinate action of {LENGTH} numbers"),
        (np.zeros(USERS), {"action": "coordinate"}, f"coordinate action of {LENGTH} numbers"),
        (np.full((2, USERS), 0.5), {}, "set its attribute action"),
        (np.full(LENGTH, 2.0), {}, "outside"),
        (Allocation(np.zeros(USERS, bool), protection=[1]), {}, "one for each victim"),
        (np.zeros(LENGTH), {"central": True}, "first axis of 3 sectors"),
    ],
)
def test_a_bad_answer_says_what_is_wrong(answer, attributes, said):
    results = compared({"mine": with_attributes(lambda _: answer, **attributes), "pf": "pf"})
    assert said in results.errors["mine"]


def test_every_sector_has_its_own_variables_of_a_models_inner_function():
    class HasInnerFunction(CountingModel):
        def __init__(self):
            calls = [0]

            def count():
                calls[0] += 1
                return calls[0] - 1

            self.count = count

        def reset(self):
            """Each drop has a new copy."""

        def __call__(self, observation):
            return np.arange(USERS) == self.count() % USERS

    np.testing.assert_array_equal(*throughputs(compared([by_the_clock, HasInnerFunction()])))
