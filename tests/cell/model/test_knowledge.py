"""The built-in predictor: on a channel that it can predict exactly, and in the cell."""

import numpy as np
import pytest

import lofi_gym
from lofi_gym.cell.model import knowledge, wiener
from lofi_gym.channels.grid import Grid


@pytest.mark.parametrize("turns", [(0.1, -0.1), (0.43, 0.55)])  # the last is aliased
def test_wiener_continues_paths_that_lie_in_different_beams_and_delays(turns):
    subcarrier, row, column = np.indices((3, 2, 4))

    def channel(time):
        first = np.exp(2j * np.pi * (subcarrier / 3 + column / 4 + turns[0] * time))
        second = np.exp(2j * np.pi * (row / 2 + column / 2 + turns[1] * time))
        return (first + 0.5 * second).reshape(3, 8, 1)

    predictor = wiener.Wiener(Grid(8, 1, subcarriers=3, antenna_rows=2))
    for time in range(8):
        predictor.add(channel(time)[None])
    for ahead in 0, 0.4, 1.7:
        np.testing.assert_allclose(predictor(ahead)[0], channel(7 + ahead), atol=2e-3)


def plain_wiener(soundings, ahead, rows):
    """For one user's last soundings `(H, F, B)`."""
    shaped = soundings.reshape(*soundings.shape[:2], rows, -1)
    bins = np.fft.fftn(shaped, axes=(1, 2, 3))
    products = (bins[1:] * bins[:-1].conj()).sum(axis=0)
    size = abs(products) / (abs(bins[1:]) ** 2 + abs(bins[:-1]) ** 2).sum(axis=0) * 2
    is_concentrated = abs(products.sum()) > wiener.CONCENTRATED * abs(products).sum()
    centre = np.angle(products.sum()) if is_concentrated else 0
    offset = np.angle(products * np.exp(-1j * centre))
    other = 1 / (1 + np.exp((np.pi - abs(offset)) / wiener.ALIAS_WIDTH))
    angles = centre + offset, centre + offset - 2 * np.pi * np.sign(offset)
    turn = (1 - other) * np.exp(1j * ahead * angles[0]) + other * np.exp(1j * ahead * angles[1])
    return np.fft.ifftn(bins[-1] * size ** (ahead**2) * turn).reshape(soundings.shape[1:])


@pytest.mark.parametrize("subcarriers", [5, 70])  # by matrices, and by the FFT
def test_wiener_agrees_with_its_plain_twin(subcarriers):
    parts = np.random.default_rng(0).normal(size=(11, 2, subcarriers, 6, 3, 2))
    turns = np.exp(2j * np.arange(11)).reshape(-1, 1, 1, 1, 1)
    soundings = (parts @ [1, 1j]).cumsum(axis=0) * turns
    predictor = wiener.Wiener(Grid(6, 3, subcarriers, antenna_rows=2))
    for sounding in soundings:
        predictor.add(sounding)
    for drop, user in np.ndindex(2, 3):
        wanted = plain_wiener(soundings[-wiener.HISTORY :, drop, ..., user], 0.6, rows=2)
        np.testing.assert_allclose(predictor(0.6)[drop, ..., user], wanted, atol=1e-4)


@pytest.mark.parametrize("rules", [{"predictor": "wiener"}, {"genie": True}])
def test_blocks_of_drops_change_nothing(rules, monkeypatch):
    def observed():
        env = lofi_gym.MuMimoCellVectorEnv(3, preset="urban", **rules)
        env.reset(seed=0)
        return [env.step(np.zeros((3, 10)))[0] for _ in range(23)][-1]

    together = observed()
    monkeypatch.setattr(knowledge, "_BLOCK_ENTRIES", 1)
    for key, apart in observed().items():
        np.testing.assert_array_equal(apart, together[key])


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
