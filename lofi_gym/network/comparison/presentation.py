"""How the network's results are shown. It is made from the results alone."""

from lofi_gym.cell.comparison.presentation import *  # noqa: F403
from lofi_gym.cell.comparison.presentation import (  # noqa: F401
    DESCRIPTIONS,
    FORMER_AGENTS,
    LOOKS,
    older_notes,
    other_objective,
    overview,
    swept_metrics,
    tables,
)
from lofi_gym.network.scheduling.schedulers import FAMILIES  # noqa: F401
