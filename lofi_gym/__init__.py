"""A Gymnasium environment and benchmark for multi-user MIMO user scheduling."""

import gymnasium as _gymnasium

from lofi_gym._version import __version__
from lofi_gym.cell.environment.environments import MuMimoCellEnv, MuMimoCellVectorEnv
from lofi_gym.cell.model.allocation import Allocation
from lofi_gym.cell.presets import RELEASED_URBAN as _RELEASED_URBAN
from lofi_gym.cell.search.evaluator import CellEvaluator
from lofi_gym.channels import load_channels
from lofi_gym.channels.sources import ChannelSource
from lofi_gym.evaluation.results import Results, load_results
from lofi_gym.evaluation.sweep import evaluate
from lofi_gym.network.environment.environments import (
    MuMimoNetworkEnv,
    MuMimoNetworkVectorEnv,
    parallel_env,
)
from lofi_gym.partition.environment.environments import (
    MuMimoSchedulingEnv,
    MuMimoSchedulingVectorEnv,
)
from lofi_gym.partition.environment.ranked import RankedUsers
from lofi_gym.partition.model.functions import beaches, ber, sinr
from lofi_gym.partition.model.objectives import Objective
from lofi_gym.partition.scheduling.runner import Solution, solve
from lofi_gym.partition.search.evaluator import Evaluator
from lofi_gym.phy.mcs import mcs_table
from lofi_gym.policies.base import Policy
from lofi_gym.policies.registry import make_policy
from lofi_gym.policies.residual import ResidualAction
from lofi_gym.suite.entry import Entry, load_entry
from lofi_gym.suite.running import benchmark
from lofi_gym.views.wrappers import CompactObservation

__all__ = [
    "Allocation",
    "CellEvaluator",
    "ChannelSource",
    "CompactObservation",
    "Entry",
    "Evaluator",
    "MuMimoCellEnv",
    "MuMimoCellVectorEnv",
    "MuMimoNetworkEnv",
    "MuMimoNetworkVectorEnv",
    "MuMimoSchedulingEnv",
    "MuMimoSchedulingVectorEnv",
    "Objective",
    "Policy",
    "RankedUsers",
    "ResidualAction",
    "Results",
    "Solution",
    "__version__",
    "beaches",
    "benchmark",
    "ber",
    "evaluate",
    "load_channels",
    "load_entry",
    "load_results",
    "make_policy",
    "mcs_table",
    "parallel_env",
    "sinr",
    "solve",
]

for _name, _keywords in {
    "MuMimoScheduling-v0": {},
    "MuMimoScheduling-32x32-v0": {"antennas": 32, "users": 32},
    "MuMimoScheduling-32x64-v0": {"antennas": 32, "users": 64, "slots": 4, "budget": 32},
    "MuMimoCell-v0": {},
    "MuMimoCell-Deadlines-v0": {"preset": "deadlines"},
    "MuMimoCell-Downlink-v0": {"preset": "downlink"},
    "MuMimoCell-Urban-v0": {"preset": "urban", **_RELEASED_URBAN},
    "MuMimoCell-FTP-v0": {"preset": "ftp", **_RELEASED_URBAN},
    "MuMimoCell-XR-v0": {"preset": "xr", **_RELEASED_URBAN},
    "MuMimoCell-Urban-v1": {"preset": "urban"},
    "MuMimoCell-FTP-v1": {"preset": "ftp"},
    "MuMimoCell-XR-v1": {"preset": "xr"},
    "MuMimoNetwork-v0": {"preset": "network"},
    "MuMimoNetwork-FTP-v0": {"preset": "network-ftp"},
}.items():
    _gymnasium.register(
        f"lofi_gym/{_name}",
        entry_point=f"lofi_gym:{_name.split('-')[0]}Env",
        vector_entry_point=f"lofi_gym:{_name.split('-')[0]}VectorEnv",
        order_enforce=False,  # the environment does it, with an error that is a ValueError too
        kwargs=_keywords,  # type: ignore[arg-type]
    )
