import itertools

import numpy as np
import pytest
import twins
from scipy.stats import chisquare, norm
from twins import gaussian

import lofi_gym
from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.objectives import get_objective


@pytest.mark.parametrize(("users", "slots"), [(6, 2), (7, 2), (7, 3), (6, 4), (4, 4)])
def test_every_partition_is_listed_once(users, slots):
    labels = np.repeat(np.arange(slots), twins.sizes(users, slots))
    wanted = {twins.partition(np.array(order)) for order in itertools.permutations(labels)}
    listed = schedules.all_partitions(users, slots)
    assert set(map(twins.partition, listed)) == wanted
    assert len(listed) == len(wanted) == schedules.count_partitions(users, slots)


def test_random_schedules_are_uniform(rng):
    counts = np.unique(schedules.random_schedules(rng, 6000, 5, 3), axis=0, return_counts=True)[1]
    assert len(counts) == 30
    assert chisquare(counts).pvalue > 0.01


def test_the_objectives():
    sinr = np.array([[1.0, 3.0, 7.0]])
    wanted = {
        "min-sinr": 0.0,
        "mean-sinr": 10 * np.log10(11 / 3),
        "sum-rate": 6.0,
        "sum-mse": -10 * np.log10(1 / 2 + 1 / 4 + 1 / 8),
        "ber": -10 * np.log10(norm.sf(np.sqrt(sinr)).mean()),
    }
    for name, value in wanted.items():
        assert get_objective(name, "qpsk").function(sinr)[0] == pytest.approx(value), name


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("best", "known: min-sinr, mean-sinr, sum-rate, sum-mse, ber"),
        (lambda sinr: np.nan, "finite"),
        (lambda sinr: sinr, "one real number"),
        (lofi_gym.Objective("mine", np.min), "one real number"),
        ("no_such_module:f", "cannot load"),
    ],
)
def test_a_bad_objective_is_refused(objective, message):
    with pytest.raises(ValueError, match=message):
        lofi_gym.solve(np.eye(4), 1.0, objective=objective)


def test_a_function_is_charged_for_what_it_evaluates(rng):
    channel = gaussian(rng, 5, 6)

    def scheduler(evaluator):
        schedule = evaluator.random_schedule()
        wanted = twins.sinr(channel, schedule, 0.2)
        np.testing.assert_allclose(evaluator.channel, channel / np.sqrt(0.2))
        np.testing.assert_allclose(evaluator.sinr(schedule), wanted)
        np.testing.assert_allclose(evaluator([schedule] * 3), [10 * np.log10(wanted.min())] * 3)
        np.testing.assert_allclose(
            evaluator.slot_sinr([4, 1]), twins.slot_sinr(channel[:, [4, 1]], 0.2)
        )
        return schedule

    assert lofi_gym.solve(channel, 0.2, scheduler, slots=3).evaluations == pytest.approx(4 + 1 / 3)


@pytest.mark.parametrize(
    "scheduler",
    [
        lambda evaluator: [0, 0, 0, 1],
        lambda evaluator: [0, 0, 0, 0],
        lambda evaluator: None,
        lambda evaluator: evaluator([0, 1, 2, 3]),
        lambda evaluator: evaluator.slot_sinr([1, 1]),
        lambda evaluator: evaluator.slot_sinr([9]),
    ],
)
def test_what_a_function_hands_in_is_checked(scheduler):
    with pytest.raises(ValueError, match=r"no partition|one slot for each|distinct users"):
        lofi_gym.solve(np.eye(4), 1.0, scheduler)
