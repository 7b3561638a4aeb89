"""Trace a pool of user positions with Sionna RT. Needs the `raytrace` extra."""

import importlib
import math
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _checks
from lofi_gym.channels.traced import TracedPool

_BATCH = 500
_DYNAMIC_RANGE_DB = 30.0
_OSM_SCENES = ("munich", "etoile", "florence", "san_francisco")
_OSM_CREDIT = "Scenes (c) OpenStreetMap contributors, under the ODbL"


@dataclass(frozen=True)
class Site:
    """A mast at (x, y) whose horizontal array has its broadside towards `facing_deg`."""

    scene: str
    x: float
    y: float
    facing_deg: float = 0.0


@dataclass(frozen=True)
class TraceSettings:
    positions: int = _checks.option(4200, "user positions to trace at each site")
    frequency_ghz: float = _checks.option(60.0, "carrier frequency")
    mast_height_m: float = _checks.option(10.0, "z coordinate of the base station")
    user_height_m: float = _checks.option(1.65, "z coordinate of the users")
    width_m: float = _checks.option(110.0, "extent of the area along the array")
    length_m: float = _checks.option(165.0, "extent of the area along the broadside")
    ahead_m: float = _checks.option(40.0, "distance from the mast to the centre of the area")
    depth: int = _checks.option(3, "reflections on a path, at most")
    rays: int = _checks.option(100_000, "rays launched from the mast")
    paths: int = _checks.option(12, "strongest paths to keep for each position")
    seed: int = _checks.option(0, "seed of the positions")

    def __post_init__(self) -> None:
        _checks.integer("positions", self.positions, 1, 10**6)
        _checks.integer("depth", self.depth, 0, 10)
        _checks.integer("paths", self.paths, 1, 256)
        _checks.integer("rays", self.rays, 1, 10**8)
        _checks.seed(self.seed)
        _checks.number("frequency_ghz", self.frequency_ghz, 1.0, 100.0)
        _checks.number("width_m", self.width_m, 0.1, 1e5)
        _checks.number("length_m", self.length_m, 0.1, 1e5)


SHIPPED: dict[str, tuple[Site, ...]] = {
    "city": (
        Site("munich", 45, 90, 160),
        Site("munich", 5, -260, 270),
        Site("munich", -40, -95, 345),
        Site("munich", 130, 255, 320),
        Site("munich", -205, -268, 20),
        Site("etoile", -60, 60, 0),
        Site("etoile", 80, -60, 335),
        Site("etoile", -140, -70, 270),
    ),
    "city-test": (
        Site("florence", -5, -58, 110),
        Site("florence", -140, -290, 90),
        Site("florence", 185, -65, 150),
    ),
}


def trace(
    sites: Sequence[Site], settings: TraceSettings, advance: Callable[[int], None]
) -> TracedPool:
    """Trace every site. `advance` is told of each batch of finished positions."""
    rng = np.random.default_rng(settings.seed)
    parts = [_trace_site(site, settings, rng, advance) for site in sites]
    origin = {
        "sites": [asdict(site) | {"scene": Path(site.scene).name} for site in sites],
        "settings": asdict(settings),
        "sionna_rt": _sionna().__version__,
    }
    if any(site.scene in _OSM_SCENES for site in sites):
        origin["credit"] = _OSM_CREDIT
    gain, direction = (np.concatenate(column) for column in zip(*parts, strict=True))
    site_of = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
    return TracedPool(gain, direction, site_of, origin)


def _sionna() -> Any:
    # Dr.Jit's CPU backend crashes with LLVM 14 and 15, which it may otherwise pick first.
    for library in Path("/usr/lib").glob("*/libLLVM-19.so"):
        os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(library))
    try:
        return importlib.import_module("sionna.rt")
    except ImportError as error:
        raise ValueError(
            f'tracing needs Sionna RT: pip install ".[raytrace]" in the checkout ({error})'
        ) from None


def _load_scene(name: str, frequency_ghz: float) -> Any:
    rt = _sionna()
    path = name if Path(name).is_file() else getattr(rt.scene, name, None)
    if not isinstance(path, str):
        raise ValueError(
            f"scene {name!r} is no Mitsuba XML file and none of Sionna's: {', '.join(_OSM_SCENES)}"
        )
    scene = rt.load_scene(path)
    bands = importlib.import_module("sionna.rt.radio_materials.itu").ITU_MATERIALS_PROPERTIES
    for label, material in list(scene.radio_materials.items()):
        kind = getattr(material, "itu_type", None)
        if kind and not any(low <= frequency_ghz < high for low, high in bands[kind]):
            warnings.warn(
                f"{kind} has no data at {frequency_ghz:g} GHz; using concrete", stacklevel=2
            )
            stand_in = rt.ITURadioMaterial(f"{label}-concrete", "concrete", material.thickness)
            for thing in scene.objects.values():
                if thing.radio_material is material:
                    thing.radio_material = stand_in
            scene.remove(label)
    scene.frequency = frequency_ghz * 1e9
    scene.tx_array = scene.rx_array = rt.PlanarArray(
        num_rows=1, num_cols=1, pattern="iso", polarization="V"
    )
    return scene


def _outdoors(scene: Any, points: np.ndarray) -> np.ndarray:
    mi = importlib.import_module("mitsuba")
    upwards = mi.Ray3f(mi.Point3f(*points.T.astype(np.float32)), mi.Vector3f(0, 0, 1))
    return ~scene.mi_scene.ray_test(upwards).numpy()


def _draw_positions(
    scene: Any, site: Site, settings: TraceSettings, rng: np.random.Generator
) -> np.ndarray:
    count = 50 * settings.positions
    along = settings.ahead_m + settings.length_m * rng.uniform(-0.5, 0.5, count)
    across = settings.width_m * rng.uniform(-0.5, 0.5, count)
    xy = complex(site.x, site.y) + (along + 1j * across) * np.exp(1j * np.radians(site.facing_deg))
    points = np.column_stack([xy.real, xy.imag, np.full(count, settings.user_height_m)])
    points = points[_outdoors(scene, points)][: settings.positions]
    if len(points) < settings.positions:
        raise ValueError(f"under 2% of the area of {site} lies under open sky; move the site")
    return points


def _trace_site(
    site: Site, settings: TraceSettings, rng: np.random.Generator, advance: Callable[[int], None]
) -> tuple[np.ndarray, np.ndarray]:
    rt = _sionna()
    scene = _load_scene(site.scene, settings.frequency_ghz)
    mast = [site.x, site.y, settings.mast_height_m]
    if not _outdoors(scene, np.array([mast]))[0]:
        raise ValueError(f"the mast of {site} is inside a building or under the ground; move it")
    scene.add(rt.Transmitter("mast", position=mast))
    points = _draw_positions(scene, site, settings, rng)
    gain = np.zeros((len(points), settings.paths), np.complex64)
    direction = np.zeros(gain.shape, np.float32)
    solver = rt.PathSolver()
    for start in range(0, len(points), _BATCH):
        batch = points[start : start + _BATCH]
        for index, point in enumerate(batch):
            scene.add(rt.Receiver(f"user{index}", position=point.tolist()))
        paths = solver(
            scene, max_depth=settings.depth, samples_per_src=settings.rays, refraction=False
        )
        # `cir` includes the carrier phase of each path's delay, which `paths.a` leaves out.
        found = paths.cir(normalize_delays=False, out_type="numpy")[0].reshape(len(batch), -1)
        zenith = paths.theta_t.numpy().reshape(found.shape)
        azimuth = paths.phi_t.numpy().reshape(found.shape)
        cosine = np.sin(zenith) * np.sin(azimuth - math.radians(site.facing_deg))
        strongest = np.argsort(-np.abs(found), axis=1)[:, : settings.paths]
        block = np.s_[start : start + len(batch), : strongest.shape[1]]
        gain[block] = np.take_along_axis(found, strongest, 1)
        direction[block] = np.take_along_axis(np.where(found == 0, 0, cosine), strongest, 1)
        for index in range(len(batch)):
            scene.remove(f"user{index}")
        advance(len(batch))
    power = np.sum(np.abs(gain.astype(complex)) ** 2, axis=1)
    kept = power > power.max() * 10 ** (-_DYNAMIC_RANGE_DB / 10)
    if not kept.any():
        raise ValueError(f"no user position has a path to {site}; move the site")
    return gain[kept], direction[kept]
