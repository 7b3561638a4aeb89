"""The maker of urban pools: 19 sites of 3 sectors, drawn by Sionna. Needs the `3gpp` extra.

A sector's gain at a user is the path gain, times the element's pattern averaged over the rays by
their power. That is the mean of |h_b|² over the fast fading, for serving and interfering sectors.
"""

import importlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from lofi_gym.channels.tr38901 import _seeded, _sionna
from lofi_gym.channels.urban.clusters import element_gain
from lofi_gym.channels.urban.pool import UrbanPool
from lofi_gym.channels.urban.positions import (
    MODELS,
    NEIGHBOURS,
    SPECIFICATION,
    LayoutSettings,
    Positions,
    quantized,
)

Pattern = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""An antenna's power gain at a zenith and an azimuth in degrees."""


class Layout(NamedTuple):
    """One user dropped in the area of each sector. Arrays are `(sectors, users)`."""

    scenario: Any
    """Sionna's geometry and states of the links."""
    large_scale: Any
    """Sionna's path loss, shadowing and spreads."""
    rays: Any
    """Sionna's rays, if they were asked for."""

    @property
    def path_gain(self) -> np.ndarray:
        """With shadowing and penetration, and without the antennas."""
        loss_db = _array(self.large_scale.pathloss).astype(np.float64)
        return 10 ** (-loss_db / 10) * _array(self.large_scale.sf)

    @property
    def facing_deg(self) -> np.ndarray:
        """`(sectors, 1)`: the azimuth of each sector's broadside."""
        return np.degrees(_array(self.scenario.bs_orientations)[:, :1])

    @property
    def direct_deg(self) -> tuple[np.ndarray, np.ndarray]:
        """The zenith and the azimuth of each user, in each sector's frame."""
        return _array(self.scenario.los_zod), _array(self.scenario.los_aod) - self.facing_deg

    @property
    def direct_share(self) -> np.ndarray:
        """The share of the power that is in the line of sight."""
        rice = _array(self.large_scale.k_factor)
        return _array(self.scenario.los) * rice / (rice + 1)

    def gains(self, pattern: Pattern = element_gain) -> np.ndarray:
        zenith, azimuth = np.degrees(_array(self.rays.zod)), np.degrees(_array(self.rays.aod))
        of_clusters = pattern(zenith, azimuth - self.facing_deg[..., None, None]).mean(axis=3)
        scattered = (_array(self.rays.powers) * of_clusters).sum(axis=2)
        direct = self.direct_share
        return self.path_gain * (direct * pattern(*self.direct_deg) + (1 - direct) * scattered)

    def positions(self) -> Positions:
        """Each user, attached to its strongest sector."""
        gains, scenario, rays = self.gains(), self.scenario, self.rays
        link = gains.argmax(axis=0), np.arange(gains.shape[1])
        ranked = -np.sort(-gains.T, axis=1)
        kept = np.column_stack([ranked[:, : NEIGHBOURS + 1], ranked[:, NEIGHBOURS + 1 :].sum(1)])

        direct = self.direct_share[link][:, None]
        power = np.hstack([direct, (1 - direct) * _array(rays.powers)[link]])
        delay_ns = 1e9 * np.pad(_array(rays.delays)[link], ((0, 0), (1, 0)))
        sight = scenario.los_zod, scenario.los_aod, scenario.los_zoa, scenario.los_aoa
        bearings = []
        for line, of_rays in zip(sight, (rays.zod, rays.aod, rays.zoa, rays.aoa), strict=True):
            centres = np.exp(1j * _array(of_rays)[link]).mean(axis=2)  # rays lie symmetrically
            bearings.append(np.column_stack([np.exp(1j * np.radians(_array(line)[link])), centres]))
        bearings[1] *= np.exp(-1j * np.radians(self.facing_deg[link[0]]))
        angles = np.angle(np.stack(bearings, axis=1), deg=True)

        spreads = [3 / 8 * 10 ** _array(scenario.lsp_log_mean)[..., 6]]  # equation 7.5-20
        spreads += [_array(scenario.get_param(name)) for name in ("cASD", "cZSA", "cASA", "cDS")]
        exists = power > 0
        return quantized(
            Positions(
                10 * np.log10(kept),
                _array(scenario.indoor),
                power,
                np.where(exists, delay_ns, 0),
                np.where(exists[:, None], angles, 0),
                np.stack(spreads, axis=2)[link],
            )
        )


def layouts(settings: LayoutSettings, with_rays: bool = True) -> Iterator[Layout]:
    """Independent layouts without end. Each follows from the seed and its number alone."""
    models, system = _sionna("phy.channel.tr38901"), _sionna("sys")
    carrier_hz = settings.frequency_ghz * 1e9
    kind = getattr(models, f"{MODELS[settings.model]}Scenario")
    for index in itertools.count():
        # Sionna has one kind of building in a layout, so the kinds take turns.
        share = settings.high_loss_share
        walls = "high" if round((index + 1) * share) > round(index * share) else "low"
        with _seeded(int(np.random.default_rng([settings.seed, index]).integers(2**32))):
            topology = system.gen_tr38901_multicell_topology(
                settings.model,
                batch_size=1,
                num_ut_per_sector=1,
                carrier_frequency=carrier_hz,
                isd=settings.site_distance_m,
                bs_height=settings.mast_height_m,
                min_bs_ut_dist=settings.min_distance_m,
                indoor_probability=settings.indoor_share,
            )
            antenna = models.PanelArray(1, 1, "single", "V", "omni", carrier_hz)
            scenario = kind(
                carrier_hz, walls, antenna, antenna, "downlink", spec_version=SPECIFICATION
            )
            scenario.set_topology(*topology)
            large_scale = _updated(models.LSPGenerator(scenario))()
            rays = _updated(models.RaysGenerator(scenario))(large_scale) if with_rays else None
        yield Layout(scenario, large_scale, rays)


def make_pool(settings: LayoutSettings, advance: Callable[[int], Any] = int) -> UrbanPool:
    """`advance` is told how many more positions are done."""
    made, missing, drawn = [], settings.positions, layouts(settings)
    while missing:
        positions = next(drawn).positions()
        count = min(missing, len(positions.indoor))
        made.append(positions.take(np.arange(count)))
        missing -= count
        advance(count)
    origin = {"settings": asdict(settings), "sionna": importlib.import_module("sionna").__version__}
    return UrbanPool(Positions(*map(np.concatenate, zip(*made, strict=True))), origin, "the pool")


def _updated(sampler: Any) -> Any:
    sampler.topology_updated_callback()
    return sampler


def _array(tensor: Any) -> np.ndarray:
    """The only entry of a batch."""
    return np.asarray(tensor[0])
