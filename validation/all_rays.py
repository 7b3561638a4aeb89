"""Sionna's channels from all the rays of a layout, which the stored pools are compared with."""

from typing import Any

import numpy as np
from figures import ON_CPU

from lofi_gym.channels.grid import SLOT_S, Grid
from lofi_gym.channels.tr38901 import _seeded
from lofi_gym.channels.urban.multicell import Layout

SPEED_KMH = 3.0, 30.0
NOISE = 10 ** ((-174 + 7 - 44) / 10) * 20e6
"""Relative to the power of a sector."""


def velocities(rng: np.random.Generator, indoor: np.ndarray) -> np.ndarray:
    """x + jy in m/s. A pool's drop draws the same from a generator in the same state."""
    return np.where(indoor, *SPEED_KMH) / 3.6 * np.exp(2j * np.pi * rng.random(len(indoor)))


def full_response(
    layout: Layout,
    sectors: np.ndarray,
    velocity: np.ndarray,
    grid: Grid,
    slots: range,
    seed: int,
) -> np.ndarray:
    """`(slots, F, B, U)`: each user's channel from its entry of `sectors`, from slot 0 on.

    The phases follow from the `seed`, so the sectors of a site can be given the same.
    """
    import torch
    from sionna.phy.channel import tr38901 as models

    scenario, rows, users = layout.scenario, grid.antenna_rows, np.arange(len(sectors))
    carrier_hz = float(scenario.carrier_frequency)

    def linked(tensor: Any) -> Any:
        """A batch with one link in each entry."""
        return tensor[0, sectors, users][:, None, None]

    moving = np.column_stack([velocity.real, velocity.imag, np.zeros(len(users))])
    topology = models.Topology(
        torch.from_numpy(moving[:, None]).float(),
        "rx",
        *(linked(getattr(scenario, f"los_{x}")).deg2rad() for x in ("aoa", "aod", "zoa", "zod")),
        linked(scenario.los),
        linked(scenario.distance_3d),
        scenario.bs_orientations[0, sectors][:, None],
        scenario.ut_orientations[0][:, None],
    )
    names = "delays", "powers", "aoa", "aod", "zoa", "zod", "xpr"
    rays = models.Rays(*(linked(getattr(layout.rays, name)) for name in names))
    columns = grid.antennas // rows
    mast = models.PanelArray(rows, columns, "single", "V", "38.901", carrier_hz, **ON_CPU)
    generate = models.ChannelCoefficientsGenerator(
        carrier_hz, mast, scenario.ut_array, subclustering=True, **ON_CPU
    )
    rice, within_cluster_s = linked(layout.large_scale.k_factor), scenario.get_param("cDS") / 1e9
    with _seeded(seed):
        gain, delay_s = generate(
            len(slots), 1 / (slots.step * SLOT_S), rice, rays, topology, linked(within_cluster_s)
        )
    hz = (np.arange(grid.subcarriers) - (grid.subcarriers - 1) / 2) * grid.spacing_hz
    band = np.exp(-2j * np.pi * delay_s[:, 0, 0, :, None].double().numpy() * hz)
    by_row = np.arange(grid.antennas).reshape(-1, rows).T.ravel()  # Sionna counts by column
    taps = gain[:, 0, 0, :, 0].numpy()[:, :, by_row]
    channels = np.einsum("upbt,upf->tfbu", taps, band, optimize=True)
    return channels * np.sqrt(layout.path_gain[sectors, users])
