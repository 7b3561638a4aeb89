"""The cell's keywords. Each stage has its own settings, and a `Scenario` is all of them."""

from lofi_gym.cell.settings.rules import Rules
from lofi_gym.cell.settings.scenario import PROBLEM, EnvSettings, Scenario

__all__ = ["PROBLEM", "EnvSettings", "Rules", "Scenario"]
