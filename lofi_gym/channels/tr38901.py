"""The urban models of 3GPP TR 38.901, drawn by Sionna PHY. Needs the `3gpp` extra.

Outdoor users stand in one sector at 3.5 GHz, with path loss, shadowing and the 38.901 antenna
pattern at the base station. Sionna samples the channel each time the largest Doppler shift has
turned the phase by 0.4 rad, and a cubic spline fills the slots between. It computes in single
precision on the CPU, as it does for `lofi-pool`. The global settings and seeds of Sionna and torch
are left as they were.
"""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from scipy.constants import speed_of_light
from scipy.interpolate import CubicSpline

from lofi_gym.channels.drops import Drop, Window
from lofi_gym.channels.grid import SLOT_S, Grid, Motion
from lofi_gym.channels.sources import Source

_CARRIER_HZ = 3.5e9
_ENTRIES_AT_A_TIME = 2**13
_RADIANS_BETWEEN_SAMPLES = 0.4  # a cubic spline then fills the slots between to about -80 dB
_SEEDING = threading.Lock()


class UrbanModel(Source):
    """Outdoor users in one sector, with path loss and shadowing. `name` is `umi` or `uma`."""

    draws_ahead = False

    def __init__(self, name: str) -> None:
        self.name = name
        _sionna("phy")

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        size = max(_ENTRIES_AT_A_TIME // (grid.antennas * grid.users), 1)
        channels = np.empty((count, *grid.shape), np.complex128)
        for first in range(0, count, size):
            batch = channels[first : first + size]
            batch[:] = self._responses(rng, len(batch), grid, (0.0, 0.0), 1, SLOT_S)[:, 0]
        return channels

    def drop(self, rng: np.random.Generator, grid: Grid, motion: Motion) -> Drop:
        turn = 2 * np.pi * motion.speed_kmh[1] / 3.6 * _CARRIER_HZ / speed_of_light * SLOT_S
        stride = int(np.clip(_RADIANS_BETWEEN_SAMPLES // max(turn, 1e-9), 1, motion.horizon))
        samples = max(motion.horizon // stride + 2, 4)
        coarse = self._responses(rng, 1, grid, motion.speed_kmh, samples, stride * SLOT_S)[0]
        frames = CubicSpline(stride * np.arange(samples), coarse)(np.arange(motion.horizon + 1))
        subcarriers, users = np.arange(grid.subcarriers), np.arange(grid.users)
        return Drop(Window(frames[:-1], subcarriers, users, frames[-1]))

    def _responses(
        self,
        rng: np.random.Generator,
        count: int,
        grid: Grid,
        speed_kmh: tuple[float, float],
        samples: int,
        interval_s: float,
    ) -> np.ndarray:
        """`(N, samples, F, B, U)`."""
        models, rows = _sionna("phy.channel.tr38901"), grid.antenna_rows
        with _seeded(int(rng.integers(2**32))):
            mast = models.PanelArray(
                rows, grid.antennas // rows, "single", "V", "38.901", _CARRIER_HZ
            )
            handset = models.PanelArray(1, 1, "single", "V", "omni", _CARRIER_HZ)
            kind = models.UMi if self.name == "umi" else models.UMa
            model = kind(_CARRIER_HZ, "low", handset, mast, "uplink")
            topology = _sionna("phy.channel").gen_single_sector_topology(
                count,
                grid.users,
                self.name,
                indoor_probability=0.0,
                min_ut_velocity=speed_kmh[0] / 3.6,
                max_ut_velocity=speed_kmh[1] / 3.6,
            )
            model.set_topology(*topology)
            gain, delay_s = (array.cpu().numpy()[:, 0] for array in model(samples, 1 / interval_s))
        by_row = np.arange(grid.antennas).reshape(-1, rows).T.ravel()  # Sionna counts by column
        offsets_hz = (np.arange(grid.subcarriers) - (grid.subcarriers - 1) / 2) * grid.spacing_hz
        phases = np.exp(-2j * np.pi * delay_s[..., None].astype(float) * offsets_hz)
        return np.einsum("nbupt,nupf->ntfbu", gain[:, :, :, 0][:, by_row], phases, optimize=True)


def _sionna(module: str) -> Any:
    if sys.version_info < (3, 11):
        raise ValueError("umi and uma need Sionna PHY 2, which needs Python 3.11 or later")
    try:
        if "sionna.phy" not in sys.modules:
            torch = importlib.import_module("torch")
            # Its first import reseeds torch on every device.
            with torch.random.fork_rng(devices=range(torch.cuda.device_count())):
                importlib.import_module("sionna.phy")
        return importlib.import_module(f"sionna.{module}")
    except ImportError as error:
        raise ValueError(
            f'umi and uma need Sionna PHY: pip install ".[3gpp]" in the checkout ({error})'
        ) from None


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Single precision on the CPU, whatever Sionna's global settings are. They are put back after.

    Setting Sionna's `config.seed` would restart the user's generators on every device.
    """
    config, torch = _sionna("phy").config, importlib.import_module("torch")
    with _SEEDING, ExitStack() as restore:
        for name, value in ("precision", "single"), ("device", "cpu"):
            restore.callback(setattr, config, name, getattr(config, name))
            setattr(config, name, value)
        for generator in config.torch_rng("cpu"), torch.default_generator:
            restore.callback(generator.set_state, generator.get_state())
            generator.manual_seed(seed)
        yield
