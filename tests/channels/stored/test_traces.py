"""Stored traces and pools: the time between steps, signs of wrong axes, and what is independent."""

import numpy as np
import pytest
from twins import gaussian

import lofi_gym
from lofi_gym import load_channels
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.stored import identity
from lofi_gym.channels.stored.resampling import in_slots

CELL = {"preset": "cell", "horizon": 10, "layers": 2, "realizations": 30}


def fading(steps, sample_ms=0.5, seed=0, doppler_hz=20):
    """`(steps, 8, 6)`: the same sum of four paths for each user, whenever it is sampled."""
    rng = np.random.default_rng(seed)
    gain, shift_hz = gaussian(rng, 8, 6, 4), rng.uniform(-doppler_hz, doppler_hz, (6, 4))
    time_s = np.arange(steps)[:, None, None, None] * sample_ms / 1e3
    return np.sum(gain * np.exp(2j * np.pi * shift_hz * time_s), axis=3)


def compare(trace, axes="tbu", **keywords):
    return lofi_gym.evaluate(["pf"], channels=trace, axes=axes, **CELL | keywords)


@pytest.mark.parametrize(("sample_ms", "steps"), [(0.1, 301), (0.3, 101), (0.5, 61), (2.0, 16)])
def test_the_same_motion_gives_the_same_result_at_any_sampling(sample_ms, steps):
    wanted = compare(fading(61), sample_ms=0.5)
    found = compare(fading(steps, sample_ms), sample_ms=sample_ms)
    assert found.rows[0]["throughput"] == pytest.approx(wanted.rows[0]["throughput"], rel=1e-3)
    assert any("ms apart" in note for note in found.notes) == (sample_ms != 0.5)
    assert not any("is taken as one slot" in note for note in found.notes)


def test_a_resampled_trace_is_the_true_one_and_keeps_its_identity():
    recorded = load_channels(fading(16, 2.0), axes="tbu")
    resampled, _ = in_slots(recorded, 2.0)
    np.testing.assert_allclose(resampled.frames[0, :, 0], fading(61), atol=1e-3)
    assert identity.digest(resampled) == identity.digest(recorded)
    assert in_slots(resampled, 2.0)[0] is resampled


def test_an_assumed_step_and_an_unused_one_are_noted():
    assert any("taken as one slot of 0.5 ms" in note for note in compare(fading(20)).notes)
    with pytest.warns(UserWarning, match="sample_ms changes nothing"):
        lofi_gym.MuMimoCellEnv(channels="geometric", sample_ms=2)


@pytest.mark.parametrize(
    ("trace", "sample_ms", "message"),
    [
        (fading(40, 20.0), 20, "too fast to interpolate.*40 times its real speed"),
        (fading(4), 2, "too short"),
        (fading(40), 1e6, "too many"),
        (fading(40), 0, "sample_ms must be from"),
    ],
)
def test_a_trace_that_cannot_be_resampled_is_refused(trace, sample_ms, message):
    with pytest.raises(ValueError, match=message):
        compare(trace, sample_ms=sample_ms)


def test_signs_of_wrong_axes_are_noted(rng):
    def notes(array, axes):
        return " ".join(load_channels(array, axes=axes).notes)

    trace = fading(40)
    assert notes(trace, "tbu") == notes(trace, "nbu") == notes(trace[0], "bu") == ""
    assert "nearly unrelated" in notes(gaussian(rng, 40, 8, 6), "tbu")
    for axes in "ub.", "ubn", "ubt":
        assert "Neighbouring users" in notes(trace, axes)
    trace[5:8], trace[20, :, 1] = 0, 0
    assert "4 of the 40 frames" in notes(trace, "tbu") and "3 are all zeros" in notes(trace, "tbu")
    assert np.isfinite(compare(trace).rows[0]["throughput"])


def test_near_copies_of_a_trace_are_one_in_both_problems(rng):
    traces = np.array([fading(12, seed=k % 2) for k in range(40)])
    traces += 0.01 * gaussian(rng, *traces.shape)
    partition = lofi_gym.evaluate(["sus"], channels=traces, axes="ntbu", snr_db=20, realizations=30)
    for results in compare(traces, "ntbu"), partition:
        assert any("only 2 independent group" in note for note in results.notes)
    training, validation = load_channels(traces, axes="ntbu").hold_out(6)
    assert len(training.frames) == len(validation.frames) == 20
    assert np.abs(validation.frames - validation.frames[0]).max() < 0.1


def test_drops_that_share_their_channels_share_a_group(rng):
    def groups(array, axes, users):
        source = load_channels(array, axes=axes)
        return {source.drop(rng, Grid(8, users), Motion(10, (0, 0))).group for _ in range(60)}

    assert groups(np.array([fading(12, seed=k) for k in range(3)]), "ntbu", 6) == {0, 1, 2}
    assert groups(fading(40), "tbu", 6) == {0, 1, 2, 3}  # four windows that do not overlap
    assert groups(fading(40), "tbu", 3) == {None}
    assert compare(fading(12)).rows[0]["throughput_ci"] is None
