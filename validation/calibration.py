"""The pool's maker, at the settings of two calibrations that 3GPP's companies ran.

The large-scale calibration of TR 38.901 has 19 sites at 6 GHz, a column of 10 elements tilted by
12°, and no fast fading. 11,400 users are drawn at those settings.

The shipped pools average the antenna's pattern over the rays, which only the calibration of the
dense-urban scenario tests. That one serves each user with the best of 12 fixed beams, while the
other sectors use random beams. The check applies those beams to 1,710 users of the pools' layout.
It also subtracts 3 dB for the slanted polarization, and a loss of 9 ± 5 dB for users in cars.
"""

import csv
from collections.abc import Iterator
from itertools import islice

import numpy as np
from figures import Figure, reference, require_sionna, within

from lofi_gym.channels.urban import multicell
from lofi_gym.channels.urban.clusters import element_gain
from lofi_gym.channels.urban.positions import LayoutSettings

_NAMES = {"coupling_gain": "Coupling gain", "geometry_sinr": "Geometry SINR"}
_TOLERANCES_DB = {"coupling_gain": 3.0, "geometry_sinr": 1.5}
# RP-180524, Dense Urban at 4 GHz with channel model A: the mean of 16 companies, by percentile.
_DENSE_URBAN_DB = {
    "coupling_gain": {5: -117.7, 50: -99.2, 90: -81.4},
    "geometry_sinr": {5: 2.4, 50: 15.2, 90: 28.4},
}


def _array_factor(elements: int, spacing: float, cosine_from_beam: np.ndarray) -> np.ndarray:
    """The power gain of a steered line of elements, `spacing` wavelengths apart."""
    half_turns = spacing * cosine_from_beam
    half_turns = half_turns - np.rint(half_turns)
    return elements * (np.sinc(elements * half_turns) / np.sinc(half_turns)) ** 2


def _metrics_db(
    serving: np.ndarray, others: np.ndarray, power_dbm: float, mhz: float, noise_figure_db: float
) -> dict[str, np.ndarray]:
    noise = 10 ** ((-174 + noise_figure_db - power_dbm) / 10) * mhz * 1e6
    return {
        "coupling_gain": 10 * np.log10(serving),
        "geometry_sinr": 10 * np.log10(serving / (others + noise)),
    }


def large_scale() -> Iterator[Figure]:
    """percentiles in dB, against the large-scale calibration of TR 38.901 (R1-165974)"""
    require_sionna()
    with reference("reference/tr38901_calibration.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for model, metres, power_dbm in ("UMa", (500, 25, 35), 49), ("UMi", (200, 10, 10), 44):
        settings = LayoutSettings(1, model, 6.0, *metres, high_loss_share=0.5)
        drawn = []
        for layout in islice(multicell.layouts(settings, with_rays=False), 200):
            zenith, azimuth = layout.direct_deg
            column = _array_factor(10, 0.5, np.cos(np.radians(zenith)) - np.cos(np.radians(102)))
            drawn.append(layout.path_gain * element_gain(zenith, azimuth) * column)
        gains = np.sort(np.hstack(drawn), axis=0)
        ours = _metrics_db(gains[-1], gains[:-1].sum(axis=0), power_dbm, 20, 9)
        for metric, values in ours.items():
            outside = {
                int(row["percentile"]): float(row["mean_db"])
                for row in rows
                if (row["scenario"], row["metric"]) == (f"{model}-6GHz", metric)
            }
            found = {percent: np.percentile(values, percent) for percent in outside}
            name, tolerance = f"{model}: {_NAMES[metric]}", _TOLERANCES_DB[metric]
            for percent in 5, 50, 95:
                yield within(f"{name}, {percent}%", found[percent], outside[percent], tolerance)
            worst = max(abs(found[percent] - outside[percent]) for percent in outside)
            label = f"{name}, largest error at {len(outside)} percentiles"
            yield Figure(label, worst, 0, (0, tolerance))


def dense_urban() -> Iterator[Figure]:
    """percentiles in dB, against 3GPP's calibration of Dense Urban A for IMT-2020 (RP-180524)"""
    require_sionna()
    rng, serving, others = np.random.default_rng(0), [], []
    beams = [
        (zenith, azimuth)
        for zenith in np.radians([112.5, 157.5])
        for azimuth in np.radians(np.arange(-56.25, 57, 22.5))
    ]
    for layout in islice(multicell.layouts(LayoutSettings()), 30):
        gains = np.array([layout.gains(_beam(*map(float, beam))) for beam in beams])
        # A port slanted by 45°, averaged over the user's two ports, loses half of the power that
        # keeps its polarization. The rest is left out here. Outdoor users sit in cars.
        outdoor = ~np.asarray(layout.scenario.indoor[0])
        gains *= 0.5 * 10 ** (-rng.normal(9, 5, len(outdoor)) * outdoor / 10)
        best, sectors = gains.max(axis=0), np.arange(gains.shape[1])[:, None]
        random = np.take_along_axis(gains, rng.integers(len(beams), size=(1, *best.shape)), 0)[0]
        serving.append(best.max(axis=0))
        others.append((random * (sectors != best.argmax(axis=0))).sum(axis=0))
    for metric, values in _metrics_db(np.hstack(serving), np.hstack(others), 41, 10, 7).items():
        for percent, outside in _DENSE_URBAN_DB[metric].items():
            ours, name = np.percentile(values, percent), f"{_NAMES[metric]}, {percent}%"
            yield within(name, ours, outside, _TOLERANCES_DB[metric])


def _beam(beam_zenith: float, beam_azimuth: float) -> multicell.Pattern:
    """A port of that calibration: 4 rows 0.8 wavelengths apart, and 8 columns 0.5 apart."""
    up, across = float(np.cos(beam_zenith)), float(np.sin(beam_zenith) * np.sin(beam_azimuth))

    def pattern(zenith_deg: np.ndarray, azimuth_deg: np.ndarray) -> np.ndarray:
        zenith, azimuth = np.radians(zenith_deg), np.radians(azimuth_deg)
        rows = _array_factor(4, 0.8, np.cos(zenith) - up)
        columns = _array_factor(8, 0.5, np.sin(zenith) * np.sin(azimuth) - across)
        return element_gain(zenith_deg, azimuth_deg) * rows * columns

    return pattern
