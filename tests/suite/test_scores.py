import numpy as np
import pytest
from scipy import stats

from lofi_gym.evaluation.statistics import Bootstrap
from lofi_gym.suite import drops
from lofi_gym.suite.reference import Reference
from lofi_gym.suite.scores import TaskScores, iqm_estimates, seeds_by_tasks, with_interval


def reference(random, oracle):
    bootstrap = Bootstrap(np.arange(len(random)))
    return Reference("min_sinr_db", {}, np.array(random, float), np.array(oracle, float), bootstrap)


def test_a_score_by_hand_where_lower_is_better():
    misses = reference([0.3, 0.1], [0.1, 0.0])
    scored = TaskScores([np.array([0.15, 0.1]), np.array([0.4, 0.3])], misses)
    assert scored.of_seeds == pytest.approx([50, -100])


def test_drops_are_weighted_by_their_files():
    played = {"drops": [10.0, 40.0, 0.0], "weights": [3, 1, 0]}
    assert drops.pooled(played, "upt_mbps", 3).mean() == pytest.approx(17.5)


def test_with_a_fixed_span_the_intervals_are_students(rng):
    random = rng.normal(size=5)
    task = reference(random, random + 2)
    ours, theirs = random + rng.uniform(0, 2, (2, 5))
    first, second = TaskScores([ours], task), TaskScores([theirs], task)
    wanted = stats.ttest_rel(50 * ours, 50 * random).confidence_interval()
    assert first.score()["score_ci"] == pytest.approx(wanted)
    wanted = stats.ttest_rel(50 * ours, 50 * theirs).confidence_interval()
    assert first.minus(second)["difference_ci"] == pytest.approx(wanted)


def test_seeds_widen_an_interval_and_copies_do_not_narrow_it():
    task, seeds = reference([0, 0, 0], [100] * 3), [np.full(3, s) for s in (40.0, 50.0, 60.0)]
    wanted = stats.ttest_1samp([40, 50, 60], 0).confidence_interval()
    for listed in seeds, seeds * 5:
        assert TaskScores(listed, task).score()["score_ci"] == pytest.approx(wanted)
    fixed = TaskScores([np.zeros(3)], task)
    assert fixed.minus(TaskScores(seeds, task))["difference_ci"] == pytest.approx(-np.flip(wanted))
    spreads = [TaskScores(s, task).resampled(len(s)).mean(1).std() for s in (seeds, seeds * 5)]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.1)


@pytest.mark.parametrize(("seeds", "tasks"), [(1, 8), (3, 8), (5, 3), (1, 1), (2, 5)])
def test_the_interquartile_mean_is_scipys(rng, seeds, tasks):
    wanted = rng.uniform(-20, 120, (seeds, tasks))
    wanted[:, 0] = wanted[0, 0]  # a rule, which has one seed
    task = reference([0, 0], [100, 100])
    scored = [
        TaskScores([np.full(2, s) for s in dict.fromkeys(column)], task) for column in wanted.T
    ]
    np.testing.assert_allclose(seeds_by_tasks(scored), wanted)
    assert iqm_estimates(scored)[0] == pytest.approx(stats.trim_mean(wanted, 0.25, axis=None))


def test_the_bootstrap_over_seeds_is_scipys_stratified_one(rng):
    scores, task = rng.normal(50, 15, (10, 4)), reference([0, 0], [100, 100])
    scored = [TaskScores([np.full(2, s) for s in column], task) for column in scores.T]

    def iqm(*columns, axis):
        return stats.trim_mean(np.concatenate(columns, axis), 0.25, axis=axis)

    wanted = stats.bootstrap(scores.T, iqm, method="percentile", random_state=0)
    found = with_interval("iqm", iqm_estimates(scored))["iqm_ci"]
    assert found == pytest.approx(wanted.confidence_interval, abs=0.7)


def test_intervals_of_four_drops_cover_the_truth(rng):
    bootstrap, covered = Bootstrap(np.arange(4)), []
    for _ in range(300):
        scored = []
        for truth in 30, 45, 55, 70:
            random, span = rng.normal(10, 2, 4), rng.normal(10, 1, 4)
            ours = random + truth / 100 * span + rng.normal(0, 0.5, 4)
            scored.append(TaskScores([ours], Reference("", {}, random, random + span, bootstrap)))
        one, (low, high) = scored[0].score(), with_interval("x", iqm_estimates(scored))["x_ci"]
        covered.append([one["score_ci"][0] < 30 < one["score_ci"][1], low < 50 < high])
    assert (np.mean(covered, axis=0) > 0.92).all()
