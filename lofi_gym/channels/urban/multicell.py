"""The maker of urban pools: 19 sites of 3 sectors, drawn by Sionna. Needs the `3gpp` extra.

A sector's gain at a user is the path gain, times the element's pattern averaged over the rays by
their power. That is the mean of |h_b|² over the fast fading, for serving and interfering sectors.
"""

import importlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lofi_gym.channels.network.positions import NetworkPositions
from lofi_gym.channels.tr38901 import _seeded, _sionna
from lofi_gym.channels.urban.clusters import element_gain
from lofi_gym.channels.urban.pool import UrbanPool
from lofi_gym.channels.urban.positions import (
    MODELS,
    NEIGHBOURS,
    SPECIFICATION,
    LayoutSettings,
    Positions,
)

Pattern = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""An antenna's power gain at a zenith and an azimuth in degrees."""
Images = Callable[[np.ndarray], np.ndarray]
"""`(sites, users)`: where users see each site. Points are x + jy, in distances between sites."""
Stored = TypeVar("Stored", Positions, NetworkPositions)


class Layout(NamedTuple):
    """Users dropped evenly over the area of each sector. Arrays are `(sectors, users)`."""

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
    def indoor(self) -> np.ndarray:
        """`(users,)`."""
        return _array(self.scenario.indoor)

    @property
    def offsets_m(self) -> np.ndarray:
        """Each user's x + jy, from the image of each sector that it sees."""
        offsets = _array(self.scenario.ut_loc) - _array(self.scenario.bs_virtual_loc)
        return offsets[..., 0] + 1j * offsets[..., 1]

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
        gains = self.gains()
        ranked = -np.sort(-gains.T, axis=1)
        kept = np.column_stack([ranked[:, : NEIGHBOURS + 1], ranked[:, NEIGHBOURS + 1 :].sum(1)])
        clusters = self.clusters(gains.argmax(axis=0), np.arange(gains.shape[1]))
        return Positions((10 * np.log10(kept)).astype(np.float32), self.indoor, *clusters)

    def clusters(self, sectors: np.ndarray, users: np.ndarray) -> list[np.ndarray]:
        """The last four arrays of `Positions`, for the links between these sectors and users."""
        link, scenario, rays = (sectors, users), self.scenario, self.rays
        direct = self.direct_share[link][:, None]
        power = np.hstack([direct, (1 - direct) * _array(rays.powers)[link]])
        delay_ns = 1e9 * np.pad(_array(rays.delays)[link], ((0, 0), (1, 0)))
        sight = scenario.los_zod, scenario.los_aod, scenario.los_zoa, scenario.los_aoa
        bearings = []
        for line, of_rays in zip(sight, (rays.zod, rays.aod, rays.zoa, rays.aoa), strict=True):
            centres = np.exp(1j * _array(of_rays)[link]).mean(axis=2)  # rays lie symmetrically
            bearings.append(np.column_stack([np.exp(1j * np.radians(_array(line)[link])), centres]))
        bearings[1] *= np.exp(-1j * np.radians(self.facing_deg[sectors]))
        angles = np.angle(np.stack(bearings, axis=1), deg=True)

        spreads = [3 / 8 * 10 ** _array(scenario.lsp_log_mean)[..., 6]]  # equation 7.5-20
        spreads += [_array(scenario.get_param(name)) for name in ("cASD", "cZSA", "cASA", "cDS")]
        exists = power > 0
        delay_ns = np.where(exists, np.minimum(delay_ns, np.finfo(np.float16).max), 0)
        angles = np.where(exists[:, None], angles, 0)
        arrays = power, delay_ns, angles, np.stack(spreads, axis=2)[link]
        return [array.astype(np.float16) for array in arrays]


def layouts(
    settings: LayoutSettings,
    with_rays: bool = True,
    users: int = 1,
    nearest_images: Images | None = None,
) -> Iterator[Layout]:
    """Independent layouts without end. Each follows from the seed and its number alone.

    `users` are dropped in each sector's area. `nearest_images` replaces Sionna's wrap-around, whose
    copies of the layout lie off the lattice in version 2.2.
    """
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
                num_ut_per_sector=users,
                carrier_frequency=carrier_hz,
                isd=settings.site_distance_m,
                bs_height=settings.mast_height_m,
                min_bs_ut_dist=settings.min_distance_m,
                indoor_probability=settings.indoor_share,
            )
            if nearest_images is not None:
                _wrap_anew(topology, nearest_images, settings.site_distance_m)
            antenna = models.PanelArray(1, 1, "single", "V", "omni", carrier_hz)
            scenario = kind(
                carrier_hz, walls, antenna, antenna, "downlink", spec_version=SPECIFICATION
            )
            scenario.set_topology(*topology)
            large_scale = _updated(models.LSPGenerator(scenario))()
            rays = _updated(models.RaysGenerator(scenario))(large_scale) if with_rays else None
        yield Layout(scenario, large_scale, rays)


def _wrap_anew(topology: tuple[Any, ...], nearest_images: Images, site_distance_m: float) -> None:
    """Overwrite where each user sees each sector."""
    users, masts = _array(topology[0]), _array(topology[7])
    images = site_distance_m * nearest_images((users[:, 0] + 1j * users[:, 1]) / site_distance_m)
    images = images.repeat(len(masts) // len(images), axis=0)
    masts[..., 0], masts[..., 1] = images.real, images.imag


def make_pool(settings: LayoutSettings, advance: Callable[[int], Any] = int) -> UrbanPool:
    """`advance` is told how many more positions are done."""
    made = first_positions(map(Layout.positions, layouts(settings)), settings, advance)
    return UrbanPool(made, origin(settings), "the pool")


def first_positions(
    drawn: Iterator[Stored], settings: LayoutSettings, advance: Callable[[int], Any]
) -> Stored:
    """As many positions as the settings ask for, from those of one layout after the other."""
    made, missing = [], settings.positions
    while missing:
        positions = next(drawn)
        count = min(missing, len(positions.indoor))
        made.append(positions.take(np.arange(count)))
        missing -= count
        advance(count)
    return type(made[0])(*map(np.concatenate, zip(*made, strict=True)))


def origin(settings: LayoutSettings) -> dict[str, Any]:
    return {"settings": asdict(settings), "sionna": importlib.import_module("sionna").__version__}


def _updated(sampler: Any) -> Any:
    sampler.topology_updated_callback()
    return sampler


def _array(tensor: Any) -> np.ndarray:
    """The only entry of a batch."""
    return np.asarray(tensor[0])
