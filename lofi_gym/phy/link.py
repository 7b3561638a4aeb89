"""From raw channels to what the base station knows: power control, noise, pilots, estimate."""

from dataclasses import dataclass

import numpy as np

from lofi_gym import _checks
from lofi_gym._jit import kernel
from lofi_gym.phy.estimators import ESTIMATORS, PROTOCOLS, denoise
from lofi_gym.phy.noise import unit_noise


@dataclass(frozen=True)
class LinkSettings:
    """The system that is simulated."""

    antennas: int = _checks.option(16, "base-station antennas, B")
    users: int = _checks.option(16, "single-antenna users, U")
    slots: int = _checks.option(2, "time slots, T")
    estimator: str = _checks.option("beaches", "channel estimator: beaches, ls or perfect")
    protocol: str = _checks.option("physical", "physical, or paper for the authors' simulator's")
    power_control_db: float | None = _checks.option(6.0, "spread of user powers, or 'off'")

    def __post_init__(self) -> None:
        _checks.store(
            self,
            antennas=_checks.integer("antennas", self.antennas, 1, _checks.MAX_ANTENNAS),
            users=_checks.integer("users", self.users, 2, _checks.MAX_USERS),
            slots=_checks.integer("slots", self.slots, 2, self.users),
        )
        _checks.known("estimator", self.estimator, ESTIMATORS)
        _checks.known("protocol", self.protocol, PROTOCOLS)
        if self.power_control_db is not None:
            spread_db = _checks.number("power_control_db", self.power_control_db, 0, 200)
            _checks.store(self, power_control_db=spread_db)


@dataclass(frozen=True)
class Link:
    """A batch of realizations: `channel` and `estimate` `(N, B, U)`, `noise` `(N,)`."""

    channel: np.ndarray
    estimate: np.ndarray
    noise: np.ndarray


def prepare(
    raw: np.ndarray, snr_db: float | np.ndarray, settings: LinkSettings, rng: np.random.Generator
) -> Link:
    """Apply power control to `raw` `(N, B, U)`, set the noise, send pilots and estimate."""
    spread = np.inf if settings.power_control_db is None else 10 ** (settings.power_control_db / 10)
    channel = np.empty_like(raw)
    energy = _control_power(raw.view(np.float64), spread, channel.view(np.float64))
    noise = energy / (settings.slots * settings.antennas) * 10 ** (-snr_db / 10)
    if not 1e-290 < noise.min() <= noise.max() < 1e290:
        raise ValueError("a channel's power is outside the range of double precision; rescale it")
    if settings.estimator == "perfect":
        return Link(channel, channel, noise)
    variance = noise / (settings.users / settings.slots)
    # The parts are independent of each other, so their order does not matter.
    parts = unit_noise(rng, len(raw), channel[0].size).reshape(len(raw), -1)
    clean = channel.view(np.float64).reshape(parts.shape)
    pilot = _add_noise(clean, parts, variance).view(np.complex128).reshape(channel.shape)
    if settings.estimator == "ls":
        return Link(channel, pilot, noise)
    return Link(channel, denoise(pilot, variance, settings.protocol), noise)


def data_path(
    link: Link, schedule: np.ndarray, snr_db: float, protocol: str
) -> tuple[np.ndarray, np.ndarray]:
    """The channel `(N, B, U)` that data travel through, and each slot's noise `(N, T)`."""
    slots = np.arange(schedule.max() + 1)
    if protocol == "physical":
        return link.channel, link.noise[:, None].repeat(len(slots), axis=1)
    power = np.mean(np.abs(link.estimate) ** 2, axis=1)
    slot_power = np.einsum("nu,nut->nt", power, schedule[..., None] == slots)
    return link.estimate, slot_power * 10 ** (-snr_db / 10)


@kernel
def _add_noise(clean: np.ndarray, parts: np.ndarray, variance: np.ndarray) -> np.ndarray:
    pilot = np.empty_like(clean)
    for n in range(len(pilot)):
        scale = np.sqrt(variance[n])
        for k in range(pilot.shape[1]):
            pilot[n, k] = clean[n, k] + scale * parts[n, k]
    return pilot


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
