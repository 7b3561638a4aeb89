"""The compiled pairing, against a greedy loop over the NumPy rate model."""

import numpy as np
import pytest
from twins import gaussian

from lofi_gym.cell.search import pairing
from lofi_gym.cell.search.prediction import BatchPrediction, RateModel
from lofi_gym.cell.settings import Scenario
from lofi_gym.phy.gram import gram_matrices


@pytest.mark.parametrize("link", ["shannon", "mcs"])
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_it_is_the_greedy_loop_and_counts_its_evaluations(rng, direction, link):
    model = RateModel.of(Scenario(direction=direction, link=link))
    gram = gram_matrices(3 * gaussian(rng, 1, 6, 8, 19), np.ones(1))
    trust = rng.uniform(0.3, 1, (1, 19)), rng.uniform(0, 3, (1, 19))
    backoff_db, queue = rng.uniform(-2, 4, (1, 19)), rng.uniform(-0.5, 3, (1, 19)).clip(0)
    compiled, plain = (BatchPrediction(gram, backoff_db, model, 3, trust) for _ in range(2))
    action = rng.uniform(-0.2, 0.2, (1, 19))
    found = pairing.pair(
        compiled, action, queue, 5, np.zeros((1, 3, 19), bool), compiled.backoff_db
    )[0]
    for subband in range(3):
        members, carried, reached = [], 0, 0.0
        while len(members) < 5:
            trials = np.array([[*members, u] for u in np.flatnonzero(queue[0]) if u not in members])
            rates = np.minimum(plain.rates(trials, np.full(len(trials), subband)), queue[0, trials])
            totals = (rates * 1000 ** action[0, trials]).sum(axis=1)
            if totals.max() <= reached:
                break
            members, carried, reached = (
                list(trials[totals.argmax()]),
                rates[totals.argmax()],
                totals.max(),
            )
        assert found[subband][found[subband] >= 0].tolist() == members
        queue[0, members] -= carried
    assert compiled.evaluations == plain.evaluations
