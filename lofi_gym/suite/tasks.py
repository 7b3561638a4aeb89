"""The suite's tasks. Any change to them, or to what they simulate, needs a new `VERSION`."""

from typing import Any, NamedTuple

VERSION = 1
SPLITS = ("test", "validation")


class Task(NamedTuple):
    about: str
    preset: str | None
    """None is the partition."""
    pool: str
    """With `-test` or `-validation`, the name of its channels."""
    drops: int
    metric: str
    """The field of the results that is scored."""
    settings: dict[str, Any]
    """Keywords of `evaluate`, over the preset's."""

    @property
    def budget(self) -> int | None:
        """The most evaluations for any one decision, or None if there is no limit."""
        return self.settings.get("budget")

    def keywords(self, split: str) -> dict[str, Any]:
        """With `preset`, the keywords of `evaluate` that give this task's drops."""
        drawn = {"channels": f"{self.pool}-{split}", "realizations": self.drops, "seed": 0}
        return drawn | self.settings


def _partition(antennas: int, users: int, slots: int, budget: int, drops: int) -> Task:
    about = f"{users} users in {slots} slots, {antennas} antennas, {budget} evaluations"
    sizes = {"antennas": antennas, "users": users, "slots": slots, "budget": budget}
    return Task(about, None, "city", drops, "min_sinr_db", sizes | {"snr_db": 20})


TASKS = {
    "partition-16": _partition(16, 16, 2, budget=8, drops=2000),
    "partition-64": _partition(32, 64, 4, budget=32, drops=300),
    "deadlines": Task(
        "an uplink cell with deadlines", "deadlines", "city-sub6", 100, "miss_rate", {}
    ),
    "urban": Task(
        "a dense-urban cell, full buffers", "urban", "dense-urban", 24, "geomean_mbps", {}
    ),
    "ftp": Task("a dense-urban cell, files", "ftp", "dense-urban", 24, "upt_mbps", {}),
    "xr": Task("a dense-urban cell, video", "xr", "dense-urban", 24, "late_frames", {}),
    "network": Task(
        "21 sectors, full buffers", "network", "dense-urban-network", 4, "geomean_mbps", {}
    ),
    "network-ftp": Task(
        "21 sectors, files", "network-ftp", "dense-urban-network", 4, "upt_mbps", {}
    ),
}


class Headline(NamedTuple):
    name: str
    unit: str
    scale: float
    """From the stored value to `unit`."""
    limits: tuple[float, float]
    """Of one drop's stored value."""
    weight: str | None = None
    """The field of the results by which drops are weighted. Without one they count equally."""

    def shown(self, value: float) -> str:
        return f"{self.scale * value:.2f} {self.unit}"


HEADLINES = {
    "min_sinr_db": Headline("worst user's SINR", "dB", 1, (-1e3, 1e3)),
    "miss_rate": Headline("missed packets", "%", 100, (0, 1)),
    "late_frames": Headline("late frames", "%", 100, (0, 1)),
    "geomean_mbps": Headline("geometric mean", "Mbit/s", 1, (0, 1e4)),
    "upt_mbps": Headline("user-perceived throughput", "Mbit/s", 1, (0, 1e4), "files"),
}
