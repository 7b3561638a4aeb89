"""From the time between a stored trace's steps to the cell's slots.

If `sample_ms` is 0.5 or is not given, a slot takes one step. If it is 0.5 divided by a whole number
k, a slot takes every k-th step. Any other value gives a cubic spline through the steps.

The spline is tested first. Fitted to every second step, it must predict the other steps with an
error below -30 dB for every user. A trace that is too short, too noisy or too fast for that is
refused.
"""

import math

import numpy as np

from lofi_gym import _checks
from lofi_gym.channels.grid import SLOT_S
from lofi_gym.channels.stored.arrays import Trace

SLOT_MS = 1e3 * SLOT_S
_MOST_ERROR_DB = -30.0
_FEWEST_STEPS = 7


def in_slots(trace: Trace, sample_ms: float | None) -> tuple[Trace, list[str]]:
    """`trace` with one step for each slot, and a note on what was assumed or changed.

    A slot that falls on a step takes that step. Other slots need a cubic spline, which is used only
    if the trace is smooth enough: see `_spline_error_db`.
    """
    if trace.recorded or sample_ms == SLOT_MS:
        return trace, []
    if sample_ms is None:
        return trace, [
            f"One step of {trace.name} is taken as one slot of {SLOT_MS} ms. Give sample_ms "
            "(--sample-ms) to confirm or correct this."
        ]
    stride, steps = SLOT_MS / sample_ms, trace.frames.shape[1]
    note = f"The steps of {trace.name} are {sample_ms:g} ms apart, and a slot is {SLOT_MS} ms"
    if math.isclose(stride, round(stride), rel_tol=1e-3):
        frames = np.ascontiguousarray(trace.frames[:, :: round(stride)])
        note += f", so one step in {round(stride)} is played."
    else:
        slots = int((steps - 1) / stride + 1e-9) + 1
        if slots * trace.frames[:, 0].size > _checks.MAX_FILE_ENTRIES:
            raise ValueError(f"{note}: its {slots:,} slots are too many; save a part of it")
        error_db = _spline_error_db(trace.frames)
        if error_db > _MOST_ERROR_DB:
            raise ValueError(
                f"{note}, but it is too short, too noisy or changes too fast to interpolate: every "
                f"second step predicts the others with an error of {error_db:.0f} dB, and the "
                f"limit is {_MOST_ERROR_DB:.0f} dB. Record it at {SLOT_MS} ms. Or leave out "
                f"sample_ms, which plays it at {1 / stride:.3g} times its real speed"
            )
        frames = _spline(trace.frames, stride * np.arange(slots))
        note += (
            ", so the slots are interpolated by a cubic spline. From every second step, the spline "
            f"predicts the others with an error of {error_db:.0f} dB."
        )
    resampled = Trace(frames, trace.name, recorded=trace)
    resampled.notes = trace.notes
    return resampled, [note]


def _spline(frames: np.ndarray, steps: np.ndarray) -> np.ndarray:
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(np.arange(frames.shape[1]), frames, axis=1)
    return np.ascontiguousarray(spline(steps))


def _spline_error_db(frames: np.ndarray) -> float:
    """The worst user's relative error when the odd steps are interpolated from the even ones."""
    if frames.shape[1] < _FEWEST_STEPS:
        return 0.0
    frames = frames / np.abs(frames).max(axis=(1, 2, 3), keepdims=True).clip(1e-300)
    odd = frames[:, 1:-1:2]
    error = _spline(frames[:, ::2], np.arange(odd.shape[1]) + 0.5) - odd
    energy = np.mean(np.abs(frames) ** 2, axis=(1, 2, 3)).clip(1e-300)
    relative = np.mean(np.abs(error) ** 2, axis=(1, 2, 3)) / energy
    return float(10 * np.log10(max(relative.max(), 1e-30)))
