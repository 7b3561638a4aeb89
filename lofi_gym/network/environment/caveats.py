"""Settings of the network that do not do what a user may expect of them."""

from dataclasses import replace

from lofi_gym.cell import caveats as cell
from lofi_gym.network.settings import Scenario


def caveats(scenario: Scenario) -> list[str]:
    """One note for each."""
    # Under the urban tuning, the cell says that it has no neighbours without a link budget.
    notes = cell.caveats(replace(scenario, tuning="city"))
    if scenario.backhaul_delay >= scenario.slots:
        notes.append(
            "backhaul_delay is as long as the episode, so a sector knows only the state that its "
            "victims began with."
        )
    return notes
