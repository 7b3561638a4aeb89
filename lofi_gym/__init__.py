"""A Gymnasium environment and benchmark for multi-user MIMO user scheduling."""

import gymnasium as _gymnasium

from lofi_gym._version import __version__
from lofi_gym.cell.environment.environments import MuMimoCellEnv, MuMimoCellVectorEnv
from lofi_gym.cell.model.allocation import Allocation
from lofi_gym.cell.search.evaluator import CellEvaluator
from lofi_gym.channels import load_channels
from lofi_gym.channels.sources import ChannelSource
from lofi_gym.evaluation.results import Results, load_results
from lofi_gym.evaluation.sweep import evaluate
from lofi_gym.partition.environment.environments import (
    MuMimoSchedulingEnv,
    MuMimoSchedulingVectorEnv,
)
from lofi_gym.partition.environment.ranked import RankedUsers
from lofi_gym.partition.model.functions import beaches, ber, sinr
from lofi_gym.partition.model.objectives import Objective
from lofi_gym.partition.scheduling.runner import Solution, solve
from lofi_gym.partition.search.evaluator import Evaluator
from lofi_gym.policies.base import Policy
from lofi_gym.policies.registry import make_policy
from lofi_gym.views.wrappers import CompactObservation

__all__ = [
    "Allocation",
    "CellEvaluator",
    "ChannelSource",
    "CompactObservation",
    "Evaluator",
    "MuMimoCellEnv",
    "MuMimoCellVectorEnv",
    "MuMimoSchedulingEnv",
    "MuMimoSchedulingVectorEnv",
    "Objective",
    "Policy",
    "RankedUsers",
    "Results",
    "Solution",
    "__version__",
    "beaches",
    "ber",
    "evaluate",
    "load_channels",
    "load_results",
    "make_policy",
    "sinr",
    "solve",
]

for _name, _keywords in {
    "MuMimoScheduling": {},
    "MuMimoScheduling-32x32": {"antennas": 32, "users": 32},
    "MuMimoScheduling-32x64": {"antennas": 32, "users": 64, "slots": 4, "budget": 32},
    "MuMimoCell": {},
    "MuMimoCell-Deadlines": {"preset": "deadlines"},
    "MuMimoCell-Downlink": {"preset": "downlink"},
    "MuMimoCell-Urban": {"preset": "urban"},
    "MuMimoCell-FTP": {"preset": "ftp"},
    "MuMimoCell-XR": {"preset": "xr"},
}.items():
    _gymnasium.register(
        f"lofi_gym/{_name}-v0",
        entry_point=f"lofi_gym:{_name.split('-')[0]}Env",
        vector_entry_point=f"lofi_gym:{_name.split('-')[0]}VectorEnv",
        order_enforce=False,  # the environment does it, with an error that is a ValueError too
        kwargs=_keywords,  # type: ignore[arg-type]
    )
