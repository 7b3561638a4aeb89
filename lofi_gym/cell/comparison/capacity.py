"""The capacity of TR 38.838: the most users of a cell of whom 90% are satisfied."""

from collections.abc import Sequence
from typing import Any

from lofi_gym.report.content import Metric
from lofi_gym.report.record import Record

_SATISFIED_SHARE = 0.9
CAPACITY = Metric(
    "capacity",
    "Capacity",
    "The capacity is the most users in the sweep of whom 90% are satisfied.",
    decimals=0,
)


def over_sweep(name: str, records: Sequence[Record]) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Each scheduler's fields for the whole sweep of `name`, and the notes on them."""
    if name != "users" or records[0].config["traffic"] != "xr":
        return {}, []
    fields = {
        scheduler: _capacity({r.config["users"]: r.row(scheduler)["satisfied"] for r in records})
        for scheduler in records[0].schedulers
    }
    outside = [
        f"{scheduler} ({found['capacity_text']})"
        for scheduler, found in fields.items()
        if found["capacity_text"]
    ]
    if not outside:
        return fields, []
    return fields, [
        f"The sweep's ends do not bracket the capacity of {', '.join(outside)}. Widen the sweep."
    ]


def _capacity(satisfied: dict[int, float | None]) -> dict[str, Any]:
    """`satisfied` is by the number of users. The text is for a capacity outside the sweep."""
    enough = [n for n, share in satisfied.items() if (share or 0) >= _SATISFIED_SHARE - 1e-9]
    if not enough:
        return {"capacity": None, "capacity_text": f"below {min(satisfied)}"}
    most = max(enough)
    return {
        "capacity": most,
        "capacity_text": f"{most} or more" if most == max(satisfied) else None,
    }
