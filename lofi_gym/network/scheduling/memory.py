"""The sectors move in step, so a user's scheduler with a memory needs a copy for each of them."""

from typing import TypeVar

from lofi_gym import _plugins, _resets
from lofi_gym.cell.model.memory import copies_of

T = TypeVar("T")
_FIX = (
    "If it keeps nothing between calls, set its attribute stateless = True. Otherwise keep the "
    "memory in the attributes of an object with a method reset()."
)


def one_for_each_sector(scheduler: T, count: int) -> list[T]:
    """`sharing_notes` says what these copies may still have in common."""
    if _plugins.is_stateless(scheduler):
        return [scheduler] * count
    return copies_of(scheduler, count)


def sharing_notes(scheduler: object) -> list[str]:
    """The note, if the sectors may share a memory. If they surely do, a ValueError is raised."""
    if _plugins.is_stateless(scheduler):
        return []
    twin, reset = copies_of(scheduler, 1)[0], _resets.reset_method(scheduler)
    if reset and _resets.reset_method(twin) == reset:
        raise ValueError(
            f"{_plugins.name_of(scheduler)} has reset(), so each sector needs a copy of it, and "
            "it cannot be copied; keep its memory in the attributes of an object that "
            "copy.deepcopy can copy, or set its attribute central = True"
        )
    if twin is scheduler:
        shared = "It cannot be copied, so all sectors call it in turn, and share what it keeps."
    elif not reset:
        shared = "Each sector plays a copy of it, and they share what it keeps in global variables."
    else:
        return []
    return [f"{shared} {_FIX}"]
