"""Trace a pool of user positions with Sionna RT. Needs the `raytrace` extra."""

import importlib
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from lofi_gym.channels.traced.pool import TracedPool
from lofi_gym.channels.traced.sites import Site, TraceSettings

if TYPE_CHECKING:
    from sionna.rt import Paths, Scene

_BATCH = 250
# Sionna finds repeated paths with a hash table of `max_num_paths_per_src` entries that all
# receivers share, and a collision drops a path. With these sizes one solve loses about one path
# in 200, and two solves lose different ones. Its `deterministic` option fixes which path loses,
# but loses as many and takes three times as long.
_TABLE_SIZES = (10_000_019, 9_999_991)
_SAME_PATH = np.array([1e-11, 1e-3, 1e-3, 1e-3, 1e-3])  # in seconds and radians
_OSM_SCENES = ("munich", "etoile", "florence", "san_francisco")
_OSM_CREDIT = "Scenes (c) OpenStreetMap contributors, under the ODbL"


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
    gain, geometry = (np.concatenate(column) for column in zip(*parts, strict=True))
    site_of = np.repeat(np.arange(len(parts)), [len(arrays[0]) for arrays in parts])
    return TracedPool.from_paths(gain, geometry[..., 0], geometry[..., 1:], site_of, origin)


def _sionna() -> ModuleType:
    # Dr.Jit's CPU backend crashes with LLVM 14 and 15, which it may otherwise pick first.
    for library in Path("/usr/lib").glob("*/libLLVM-19.so"):
        os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(library))
    try:
        return importlib.import_module("sionna.rt")
    except ImportError as error:
        raise ValueError(
            f'tracing needs Sionna RT: pip install ".[raytrace]" in the checkout ({error})'
        ) from None


def _load_scene(name: str, frequency_ghz: float) -> "Scene":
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


def _outdoors(scene: "Scene", points: np.ndarray) -> np.ndarray:
    mi = importlib.import_module("mitsuba")
    upwards = mi.Ray3f(mi.Point3f(*points.T.astype(np.float32)), mi.Vector3f(0, 0, 1))
    return ~scene.mi_scene.ray_test(upwards).numpy()


def _draw_positions(
    scene: "Scene", site: Site, settings: TraceSettings, rng: np.random.Generator
) -> np.ndarray:
    count = 50 * settings.positions
    along = settings.ahead_m + settings.length_m * rng.uniform(-0.5, 0.5, count)
    across = (site.street_m or settings.width_m) * rng.uniform(-0.5, 0.5, count)
    if site.street_m:
        along = np.abs(along)
    xy = complex(site.x, site.y) + (along + 1j * across) * np.exp(1j * np.radians(site.facing_deg))
    points = np.column_stack([xy.real, xy.imag, np.full(count, settings.user_height_m)])
    points = points[_outdoors(scene, points)][: settings.positions]
    if len(points) < settings.positions:
        raise ValueError(f"under 2% of the area of {site} lies under open sky; move the site")
    return points


def solve(scene: "Scene", points: np.ndarray, settings: TraceSettings, table_size: int) -> "Paths":
    """Sionna's paths from the scene's transmitter to `points` `(N, 3)`."""
    rt = _sionna()
    for index, point in enumerate(points):
        scene.add(rt.Receiver(f"user{index}", position=point.tolist()))
    paths = rt.PathSolver()(
        scene,
        max_depth=settings.depth,
        max_num_paths_per_src=table_size,
        samples_per_src=settings.rays,
        refraction=False,
    )
    for index in range(len(points)):
        scene.remove(f"user{index}")
    return paths


def path_arrays(paths: "Paths", count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gains `(N, P)`, and `(N, P, 5)`: the delay, then zenith and azimuth at mast and user."""
    # `cir` includes the carrier phase of each path's delay, which `paths.a` leaves out.
    gain = paths.cir(normalize_delays=False, out_type="numpy")[0].reshape(count, -1)
    parts = paths.tau, paths.theta_t, paths.phi_t, paths.theta_r, paths.phi_r
    return gain, np.stack([array.numpy().reshape(gain.shape) for array in parts], axis=2)


def trace_points(
    scene: "Scene", points: np.ndarray, settings: TraceSettings
) -> tuple[np.ndarray, np.ndarray]:
    """`path_arrays` of each point's strongest paths, whatever the other points are."""
    found = [path_arrays(solve(scene, points, settings, n), len(points)) for n in _TABLE_SIZES]
    every_gain, every_geometry = (
        np.concatenate(column, axis=1) for column in zip(*found, strict=True)
    )
    gain = np.zeros((len(points), settings.paths), np.complex64)
    geometry = np.zeros((*gain.shape, 5))
    for n in range(len(points)):
        order = np.argsort(-np.abs(every_gain[n]))[: np.count_nonzero(every_gain[n])]
        strongest = every_geometry[n, order]
        same = (np.abs(strongest[:, None] - strongest) < _SAME_PATH).all(axis=2)
        kept = order[~np.tril(same, -1).any(axis=1)][: settings.paths]
        gain[n, : len(kept)], geometry[n, : len(kept)] = (
            every_gain[n, kept],
            every_geometry[n, kept],
        )
    return gain, geometry


def open_site(site: Site, settings: TraceSettings) -> "Scene":
    """The scene, with the mast in it."""
    scene = _load_scene(site.scene, settings.frequency_ghz)
    mast = [site.x, site.y, settings.mast_height_m]
    if not _outdoors(scene, np.array([mast]))[0]:
        raise ValueError(f"the mast of {site} is inside a building or under the ground; move it")
    scene.add(_sionna().Transmitter("mast", position=mast))
    return scene


def _trace_site(
    site: Site, settings: TraceSettings, rng: np.random.Generator, advance: Callable[[int], None]
) -> tuple[np.ndarray, np.ndarray]:
    scene = open_site(site, settings)
    points = _draw_positions(scene, site, settings, rng)
    batches = []
    for start in range(0, len(points), _BATCH):
        batches.append(trace_points(scene, points[start : start + _BATCH], settings))
        advance(len(batches[-1][0]))
    gain, geometry = (np.concatenate(column) for column in zip(*batches, strict=True))
    geometry[..., 2] -= np.radians(site.facing_deg)
    power = np.sum(np.abs(gain.astype(complex)) ** 2, axis=1)
    kept = power > power.max() * 10 ** (-settings.range_db / 10)
    if not kept.any():
        raise ValueError(f"no user position has a path to {site}; move the site")
    return gain[kept], geometry[kept]
