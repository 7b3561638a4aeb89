"""From raw channels to what the base station knows: power control, noise, pilots, estimate."""

from dataclasses import dataclass

import numpy as np

from lofi_gym import _plugins
from lofi_gym._jit import kernel
from lofi_gym._resets import can_reset, reset
from lofi_gym.partition.settings import Scenario
from lofi_gym.phy import estimators
from lofi_gym.phy.noise import unit_noise
from lofi_gym.phy.setup import check_noise


@dataclass(frozen=True)
class Link:
    """A batch of realizations: `channel` and `estimate` `(N, F, B, U)`, `noise` `(N,)`."""

    channel: np.ndarray
    estimate: np.ndarray
    noise: np.ndarray


def prepare(
    raw: np.ndarray, snr_db: float | np.ndarray, scenario: Scenario, rng: np.random.Generator
) -> Link:
    """Apply power control to `raw` `(N, F, B, U)`, set the noise, send pilots and estimate."""
    count, subcarriers, antennas, users = raw.shape
    channel, flat = np.empty_like(raw), (count, subcarriers * antennas, 2 * users)
    before, after = raw.view(np.float64).reshape(flat), channel.view(np.float64).reshape(flat)
    energy = _control_power(before, scenario.power_spread, after) / subcarriers
    noise = check_noise(energy / (scenario.slots * antennas) * 10 ** (-snr_db / 10))
    if scenario.estimator == "perfect":
        return Link(channel, channel, noise)
    pilot_noise = unit_noise(rng, count, channel[0].size)
    variance = noise / (users / scenario.slots)
    estimator: estimators.Estimator = _plugins.loaded(scenario.estimator)
    if not can_reset(estimator):
        estimate = estimators.estimate(channel, pilot_noise, variance, estimator, scenario.protocol)
        return Link(channel, estimate, noise)
    estimate = np.empty_like(channel)
    for n in range(count):  # it has memory, and the channels are unrelated
        reset(estimator)
        row = slice(n, n + 1)
        estimate[row] = estimators.estimate(
            channel[row], pilot_noise[row], variance[row], estimator
        )
    return Link(channel, estimate, noise)


def data_path(
    link: Link, schedule: np.ndarray, snr_db: float, protocol: str
) -> tuple[np.ndarray, np.ndarray]:
    """The channel `(N, F, B, U)` that data travel through, and each slot's noise `(N, T)`."""
    slots = np.arange(schedule.max() + 1)
    if protocol == "physical":
        return link.channel, link.noise[:, None].repeat(len(slots), axis=1)
    power = np.mean(np.abs(link.estimate) ** 2, axis=(1, 2))
    slot_power = np.einsum("nu,nut->nt", power, schedule[..., None] == slots)
    return link.estimate, np.maximum(slot_power * 10 ** (-snr_db / 10), 1e-300)


@kernel
def _control_power(raw: np.ndarray, spread: float, channel: np.ndarray) -> np.ndarray:
    """Cap each user's power at `spread` times the weakest's, and return each |H|²_F.

    `raw` and `channel` alternate real and imaginary parts, so that the loops are plain SIMD.
    """
    count, antennas, width = raw.shape
    energy, squares, scale = np.zeros(count), np.empty(width), np.empty(width)
    for n in range(count):
        for k in range(width):
            squares[k] = 0.0
        for b in range(antennas):
            for k in range(width):
                squares[k] += raw[n, b, k] * raw[n, b, k]
        cap = np.inf
        for k in range(0, width, 2):
            cap = min(cap, spread * (squares[k] + squares[k + 1]))
        for k in range(0, width, 2):
            power = squares[k] + squares[k + 1]
            energy[n] += min(power, cap)
            scale[k] = scale[k + 1] = np.sqrt(cap / power) if power > cap else 1.0
        for b in range(antennas):
            for k in range(width):
                channel[n, b, k] = raw[n, b, k] * scale[k]
    return energy
