"""The built-in predictor: on a channel that it can predict exactly, and in the cell."""

import numpy as np
import pytest

import lofi_gym
from lofi_gym.phy.predictors import Wiener


@pytest.mark.parametrize("turns", [(0.1, -0.1), (0.43, 0.55)])  # the last is aliased
def test_wiener_continues_paths_that_lie_in_different_beams_and_delays(turns):
    subcarrier, row, column = np.indices((3, 2, 4))

    def channel(time):
        first = np.exp(2j * np.pi * (subcarrier / 3 + column / 4 + turns[0] * time))
        second = np.exp(2j * np.pi * (row / 2 + column / 2 + turns[1] * time))
        return (first + 0.5 * second).reshape(3, 8, 1)

    grid = lofi_gym.MuMimoCellEnv(
        antennas=8, antenna_rows=2, subcarriers=3
    )._simulator.settings.grid
    predictor, soundings = Wiener(grid), np.array([[channel(time) for time in range(8)]])
    for ahead in 0, 0.4, 1.7:
        np.testing.assert_allclose(predictor(soundings, ahead)[0], channel(7 + ahead), atol=2e-3)


@pytest.mark.parametrize("robust", [True, False])
def test_wiener_beats_no_prediction_for_fast_users(robust):
    def geomean(predictor):
        keywords = {"preset": "urban", "speed_kmh": 30, "warmup": 100, "horizon": 100}
        env = lofi_gym.MuMimoCellVectorEnv(
            8, robust_prediction=robust, predictor=predictor, **keywords
        )
        observation, _ = env.reset(seed=0)
        for _ in range(200):
            observation, *_, info = env.step(np.tanh(-np.log(observation["throughput"]) / 7))
        return info["metrics"]["geomean_mbps"].mean()

    assert geomean("wiener") > 1.02 * geomean(None)
