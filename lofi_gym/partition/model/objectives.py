"""Objectives: functions of the U linear SINRs, where higher is better."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym._jit import in_place_kernel
from lofi_gym.phy.modulation import DEFAULT_MODULATION, Modulation, get_modulation
from lofi_gym.phy.receivers import decibels, to_db

DEFAULT_OBJECTIVE = "min-sinr"
LARGEST_SCORE = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Objective:
    """An objective that scores many schedules in one call.

    `function` maps linear SINRs `(M, U)` to scores `(M,)`. A plain callable on one schedule's
    SINRs `(U,)` is accepted wherever this is, and is slower. `unit` labels gaps in tables.
    """

    name: str
    function: Callable[[np.ndarray], np.ndarray]
    unit: str = ""


ObjectiveLike = str | Objective | Callable[[np.ndarray], float]


@in_place_kernel
def _lowest_db(sinr: np.ndarray, score: np.ndarray) -> None:
    for m in range(len(sinr)):
        lowest = np.inf
        for u in range(sinr.shape[1]):
            lowest = min(lowest, sinr[m, u])
        score[m] = decibels(lowest)


def min_sinr_db(sinr: np.ndarray) -> np.ndarray:
    score = np.empty(len(sinr))
    _lowest_db(sinr, score)
    return score


def mean_sinr_db(sinr: np.ndarray) -> np.ndarray:
    return to_db(sinr.mean(axis=1))


def sum_rate(sinr: np.ndarray) -> np.ndarray:
    return np.log1p(sinr).sum(axis=1) / np.log(2)


def sum_mse_db(sinr: np.ndarray) -> np.ndarray:
    return -10 * np.log10(np.einsum("mu->m", 1 / (1 + sinr)))


@dataclass(frozen=True)
class BerDb:
    modulation: Modulation

    def __call__(self, sinr: np.ndarray) -> np.ndarray:
        return -10 * np.log10(np.maximum(self.modulation.gaussian_ber(sinr).mean(axis=1), 1e-300))


MIN_SINR = Objective("min-sinr", min_sinr_db, "dB")
SUM_MSE = Objective("sum-mse", sum_mse_db, "dB")
SUM_RATE = Objective("sum-rate", sum_rate, "bit")
MEAN_SINR = Objective("mean-sinr", mean_sinr_db, "dB")
_FIXED = (MIN_SINR, MEAN_SINR, SUM_RATE, SUM_MSE)
OBJECTIVES = (*(objective.name for objective in _FIXED), "ber")


@dataclass(frozen=True)
class _Guarded:
    """A user's function, kept from changing the SINRs and checked for what it returns."""

    name: str
    func: Callable[[np.ndarray], object]
    """Named as that of a `functools.partial`, so that its `reset()` is found."""
    batched: bool

    @property
    def stateless(self) -> bool:
        return _plugins.is_stateless(self.func)

    def __call__(self, sinr: np.ndarray) -> np.ndarray:
        sinr = sinr.copy()
        score = np.asarray(self.func(sinr) if self.batched else [self.func(row) for row in sinr])
        if score.shape != sinr.shape[:1] or score.dtype.kind not in "iufb":
            raise ValueError(
                f"objective {self.name} must give one real number for each schedule; for "
                f"{len(sinr)} it gave {score.dtype} of shape {score.shape}"
            )
        finite = np.abs(score) <= LARGEST_SCORE
        if not finite.all():
            raise ValueError(f"objective {self.name} gave {score[~finite][0]}; it must be finite")
        return score.astype(np.float64)


def get_objective(objective: ObjectiveLike, modulation: str = DEFAULT_MODULATION) -> Objective:
    """Resolve a name, a `module:function` or a callable. `modulation` is that of `ber`."""
    if isinstance(objective, str) and ":" in objective:
        objective = _plugins.load(objective)
    if isinstance(objective, Objective):
        if is_built_in(objective) or isinstance(objective.function, _Guarded):
            return objective
        guarded = _Guarded(objective.name, objective.function, batched=True)
        return Objective(objective.name, guarded, objective.unit)
    if callable(objective):
        name = _plugins.name_of(objective)
        return Objective(name, _Guarded(name, objective, batched=False))
    name = _checks.known("objective", objective, OBJECTIVES)
    if name == "ber":
        return Objective("ber", BerDb(get_modulation(modulation)), "dB")
    return _FIXED[OBJECTIVES.index(name)]


def is_built_in(objective: Objective) -> bool:
    return objective in _FIXED or isinstance(objective.function, BerDb)


def as_keywords(objective: Objective) -> dict[str, str | Objective]:
    """Keywords that give `objective` again. They are JSON unless it cannot be imported."""
    function = objective.function
    if isinstance(function, BerDb) and function.modulation.name != DEFAULT_MODULATION:
        return {"objective": "ber", "modulation": function.modulation.name}
    if isinstance(function, _Guarded):
        reference = None if function.batched else _plugins.reference_to(function.func)
        return {"objective": reference or objective}
    return {"objective": objective.name}
