"""The traffic models by name, and their settings."""

from dataclasses import dataclass, fields
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.cell.settings.measurement import MAX_HORIZON
from lofi_gym.channels.grid import SLOT_S

MAX_LOAD = 1e6
TRAFFIC: dict[str, dict[str, Any]] = {
    "full": {},
    "packets": {"load": 14.0, "packet_size": 6.0, "deadline": 6},
    "files": {"load": 8.0, "packet_size": 16.0},
    "ftp": {"load_mbps": 70.0, "file_mb": 0.5},
    "xr": {"bitrate_mbps": 8.0, "deadline": 20},
}
"""The settings that each model takes, with their defaults."""


def _defaults(setting: str) -> str:
    """For its help: the models that take a setting, and its default in each."""
    each = [f"{taken[setting]:g} for {name}" for name, taken in TRAFFIC.items() if setting in taken]
    return f"(default: {', '.join(each)})"


@dataclass(frozen=True)
class TrafficSettings:
    traffic: Any = option("full", f"{', '.join(TRAFFIC)} or module:function")
    load: float | None = option(
        None, f"the cell's offered rate in bit/s/Hz {_defaults('load')}", range=(0, MAX_LOAD)
    )
    packet_size: float | None = option(
        None,
        f"a packet's size in bit/s/Hz times slots {_defaults('packet_size')}",
        range=(1e-3, 1e6),
    )
    deadline: int | None = option(
        None,
        f"slots in which a packet must be delivered {_defaults('deadline')}",
        range=(1, MAX_HORIZON),
    )
    load_mbps: float | None = option(
        None, f"the cell's offered rate in Mbit/s {_defaults('load_mbps')}", range=(0, MAX_LOAD)
    )
    file_mb: float | None = option(
        None, f"the size of a file in megabytes {_defaults('file_mb')}", range=(1e-4, 1e3)
    )
    bitrate_mbps: float | None = option(
        None, f"each user's video rate in Mbit/s {_defaults('bitrate_mbps')}", range=(1e-3, 1e4)
    )

    def __post_init__(self) -> None:
        if not self.has_own_traffic:
            _checks.choices(self, traffic=TRAFFIC)
        defaults = {"deadline": None} if self.has_own_traffic else TRAFFIC[self.traffic]
        for field in fields(TrafficSettings)[1:]:
            name, value = field.name, getattr(self, field.name)
            if value is None:
                value = defaults.get(name)
            elif name not in defaults:
                fitting = " or ".join(repr(model) for model in TRAFFIC if name in TRAFFIC[model])
                raise ValueError(
                    f"{name} does not apply to the traffic {_plugins.plain(self.traffic)}, which "
                    f"takes {', '.join(defaults) or 'no setting'}; leave it out, or use "
                    f"traffic={fitting}"
                )
            elif "range" in field.metadata:
                check = _checks.integer if field.type == int | None else _checks.number
                value = check(name, value, *field.metadata["range"])
            _checks.store(self, **{name: value})

    @property
    def has_own_traffic(self) -> bool:
        return callable(self.traffic) or _plugins.is_users(self.traffic)

    @property
    def has_queues(self) -> bool:
        return self.traffic != "full"

    def size_of_a_packet(self, mbps: float) -> float:
        """In bit/s/Hz times slots, where a rate of 1 is `mbps`."""
        return 8 * self.file_mb / SLOT_S / mbps if self.file_mb else self.packet_size or 0.0
