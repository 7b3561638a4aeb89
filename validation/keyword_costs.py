"""What each keyword of the dense-urban cell costs: python validation/keyword_costs.py [TABLE ...]

The tables are `urban` and `xr`, as in docs/urban.md, and `wiener`, for users at 30 km/h.
"""

import sys
from pathlib import Path
from typing import Any

sys.path += [str(Path(__file__).parent.parent)]

import numpy as np

import lofi_gym
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.presets import PRESETS
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.settings import Scenario
from lofi_gym.channels import open_source
from lofi_gym.evaluation.statistics import Bootstrap

DROPS = {"urban": 24, "xr": 12}
CHANGES: list[dict[str, Any]] = [
    {"neighbour_gain_db": 0},
    {"doppler": "cluster"},
    {"estimator": "perfect"},
    {"csi_delay": 8},
    {"tdd": "DDDSU"},
    {"subcarriers": 26, "shared_precoder": True},
    {"subcarriers": 26},
]
PF = {"scheduler": "pf", "olla_step_db": 0.2}


def play(preset: str, changes: dict[str, Any], **policy: Any) -> tuple[runner.Values, Radio]:
    scenario = Scenario(**PRESETS[preset] | changes)
    source = open_source("dense-urban-validation")
    rngs = map(np.random.default_rng, range(DROPS[preset]))
    drops = [InitialState.draw(scenario, source, rng) for rng in rngs]
    radio, scheduler = Radio(scenario, drops), lofi_gym.make_policy(preset=preset, **policy)
    return runner.play(scheduler, scenario, radio, np.random.default_rng(0)).values, radio


def paired(values: np.ndarray, reference: np.ndarray, radio: Radio) -> str:
    """The mean, and its difference from the `reference` with a 95% interval."""
    groups = [n if s.drop.group is None else s.drop.group for n, s in enumerate(radio.initial)]
    found = Bootstrap(np.array(groups)).mean("change", values - reference)
    low, high = found["change_ci"]
    return f"{values.mean():.2f} | {found['change']:+.2f} [{low:+.2f}, {high:+.2f}]"


def costs(preset: str, field: str, scale: float, **policy: Any) -> None:
    reference, first = play(preset, {}, **policy)
    print(f"| {preset}, {field} | {scale * reference[field].mean():.2f} | |", flush=True)
    for changes in CHANGES:
        values, radio = play(preset, changes, **policy)
        # A paired difference needs the same users.
        np.testing.assert_allclose(radio.info["geometry_db"], first.info["geometry_db"])
        figures = paired(scale * values[field], scale * reference[field], radio)
        print(f"| {changes} | {figures} |", flush=True)
    assert first.budget is not None
    snr_db = -first.info["coupling_loss_db"] - 10 * np.log10(first.budget.pilot_variance)
    print(f"A sounding's SNR in dB, 5% and median: {np.percentile(snr_db, [5, 50]).round(1)}\n")


def wiener() -> None:
    for robust in True, False:
        changes = {"speed_kmh": 30, "robust_prediction": robust, "warmup": 200, "horizon": 300}
        plain, radio = play("urban", changes, predictor="none", **PF)
        predicted, _ = play("urban", changes, predictor="wiener", **PF)
        figures = paired(predicted["geomean_mbps"], plain["geomean_mbps"], radio)
        print(f"| wiener, robust_prediction={robust} | {figures} |", flush=True)


TABLES = {
    "urban": lambda: costs("urban", "geomean_mbps", 1, **PF),
    "xr": lambda: costs("xr", "satisfied", 100, scheduler="edf"),
    "wiener": wiener,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        TABLES[name]()
